// @module-tag system
import { expect, test } from 'vitest'
import { CLI_PATH, LOOPBACK_FLAGS, runCli } from '../support/cli.js'
import { Program } from '../support/program.js'
import { startSwarm } from '../support/swarm.js'
import { homeEnv } from '../support/temp.js'
import { until } from '../support/until.js'
import { FILM, film, PIECE } from './fixtures.js'

function inShell(redirection: string, magnet: string): Program {
  const words = [process.execPath, CLI_PATH, magnet, '--stdout', ...LOOPBACK_FLAGS]
  return new Program('bash', ['-o', 'pipefail', '-c', `"$@" ${redirection}`, 'bash', ...words], { env: homeEnv() })
}

test('--stdout writes the whole file and nothing else', async () => {
  const cli = runCli([(await startSwarm(film)).magnet, '--stdout'])
  expect((await cli.exited).code).toBe(0)
  expect(cli.stdoutBytes.equals(FILM)).toBe(true)
})

test('--range fetches only its own pieces', async () => {
  const swarm = await startSwarm(film)
  const cli = runCli([swarm.magnet, '--stdout', '--range', `${10 * PIECE - 1}-${10 * PIECE}`])
  expect((await cli.exited).code).toBe(0)
  expect(cli.stdoutBytes).toEqual(FILM.subarray(10 * PIECE - 1, 10 * PIECE + 1))
  expect(swarm.piecesAsked).toEqual([9, 10])
})

test('--range past the end is refused', async () => {
  const { code, stderr } = await runCli([film.torrentPath(), '--stdout', '--range', '1M-']).exited
  expect([code, stderr]).toEqual([2, expect.stringContaining('the file has only 1048576')])
})

test('| head -c ends it quietly', async () => {
  const shell = inShell('| head -c 1000', (await startSwarm(film)).magnet)
  expect(await shell.exited).toMatchObject({ code: 0, stderr: '' })
  expect(shell.stdoutBytes).toEqual(FILM.subarray(0, 1000))
})

test('a full disk behind standard output is a failure', async () => {
  const { code, stderr } = await inShell('> /dev/full', (await startSwarm(film)).magnet).exited
  expect([code, stderr]).toEqual([1, expect.stringContaining('the disk is full')])
})

test('Ctrl-C ends it while nothing reads the pipe, and the status says that the file is cut short', async () => {
  const swarm = await startSwarm(film)
  const cli = runCli([swarm.magnet, '--stdout'])
  cli.child.stdout.pause()
  await until(() => swarm.bytesSent >= FILM.length)
  cli.child.kill('SIGINT')
  expect(await until(() => cli.child.exitCode)).toBe(130)
})
