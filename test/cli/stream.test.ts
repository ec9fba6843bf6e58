// @module-tag system
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { describe, expect, test } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { runCli } from '../support/cli.js'
import { freePort, listen } from '../support/ports.js'
import { run } from '../support/program.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { until } from '../support/until.js'
import { bytesAt, EPISODES, FILM, film, PIECE, season, videosIn } from './fixtures.js'

const stream = (args: string[], options?) => runCli([...args, '--port', '0'], options)

describe('streaming', () => {
  test('prints only the URL, serves the film, fills in the rest and ends on Ctrl-C', async () => {
    const swarm = await startSwarm(film)
    const dir = tempDir()
    const cli = stream([swarm.magnet, '--dir', dir])
    const url = await cli.url()
    expect(await bytesAt(url, '500000-500099')).toEqual(FILM.subarray(500_000, 500_100))
    await cli.waitFor(/film\.mkv: fully downloaded/, 'stderr')

    const { code, stdout, stderr } = await cli.stop()
    expect([code, stdout]).toEqual([0, `${url}\n`])
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/)
    expect(stderr).not.toContain('\x1b')
    expect(fs.readFileSync(path.join(dir, 'film.mkv')).equals(FILM)).toBe(true)
  })

  test('asks for the head and the tail first, before any player comes', async () => {
    const swarm = await startSwarm(makeTorrent(Buffer.alloc(2048 * PIECE, 1)), [{ rate: 2_000_000 }])
    stream([swarm.magnet])
    await until(() => swarm.piecesAsked.includes(0) && swarm.piecesAsked.includes(2047))
    const beforeHead = swarm.asked.findIndex(({ piece }) => piece === 0)
    expect(swarm.asked.slice(0, beforeHead).filter(({ piece }) => piece > 64 && piece < 1984)).toEqual([])
  })

  test('says what it waits for and what has failed, and tells the tracker when it is stopped', async () => {
    const [refusing, working] = [await startTracker({ refusal: 'Unknown\x1b[2J torrent' }), await startTracker()]
    const peers = [`127.0.0.1:${await freePort()}`]
    const cli = stream([
      film.magnet({ trackers: [`${refusing.http}?passkey=secret`, working.http], peers }),
      '--no-utp'
    ])
    await cli.url()
    await cli.waitFor(/Looking for a peer that has the metadata\..*failed: .*Unknown.*Peers: .*1 failed/, 'stderr')
    await working.knows(film.infoHash)

    const { code, stderr } = await cli.stop('SIGTERM')
    expect(code).toBe(0)
    expect(stderr).not.toMatch(/[^\P{Cc}\n]|secret/u)
    expect(working.announces.at(-1)?.event).toBe('stopped')
  })

  test('takes a .torrent on standard input, and traces with --verbose', async () => {
    const swarm = await startSwarm(film)
    const cli = stream(['-', '--verbose'], { input: swarm.torrentFile })
    expect((await bytesAt(await cli.url())).equals(FILM)).toBe(true)
    await cli.waitFor(/request piece 0\+0 from 127\.0\.1\.1:\d+: \w+/, 'stderr')
  })

  test('Ctrl-C ends it even while a system call is stuck', async () => {
    const fifo = path.join(tempDir(), 'film.torrent')
    await run('mkfifo', [fifo])
    const cli = stream([fifo])
    // This opens once the other end has, and nothing is ever written.
    const writer = await fs.promises.open(fifo, 'w')
    onCleanup(() => writer.close())
    const { code, signal } = await cli.stop()
    expect(signal === 'SIGINT' || code === 130).toBe(true)
  })

  test('a busy port that was named is an error', async () => {
    const port = await listen(net.createServer())
    const { code, stderr } = await runCli([film.magnet(), '--port', String(port)]).exited
    expect([code, stderr]).toEqual([1, expect.stringContaining(String(port))])
  })

  test('--remove deletes what this run created, and nothing else', async () => {
    const swarm = await startSwarm(season)
    const dir = tempDir()
    fs.mkdirSync(path.join(dir, 'Show'))
    fs.writeFileSync(path.join(dir, 'Show/Show.S01E10.mkv'), EPISODES['Show.S01E10.mkv'])
    const cli = stream([swarm.magnet, '--dir', dir, '--all', '--remove', '--quiet'])
    expect((await bytesAt(await cli.url())).toString()).toMatch(/^#EXTM3U.*E01.*E02.*E10/s)
    await until(() => videosIn(dir).length === 3)

    expect(await cli.stop()).toMatchObject({ code: 0, stderr: '' })
    expect(fs.readdirSync(dir, { recursive: true })).toEqual(['Show', 'Show/Show.S01E10.mkv'])
  })

  test('beyond loopback the URL carries a key, and the token stays out of the log', async () => {
    const swarm = await startSwarm(film)
    const cli = stream([swarm.magnet, '--host', '0.0.0.0'])
    const url = new URL(await cli.url())
    url.hostname = '127.0.0.1'
    expect(await bytesAt(url.href, '0-9')).toEqual(FILM.subarray(0, 10))
    expect((await fetch(url.origin)).status).toBe(401)

    const [, tokenFile = ''] = await cli.waitFor(/kept in (.+)\n/, 'stderr')
    const token = fs.readFileSync(tokenFile, 'utf8').trim()
    expect((await fetch(`${url.origin}/api/status`, { headers: { authorization: `Bearer ${token}` } })).status).toBe(
      200
    )
    expect(cli.stdout + cli.stderr).not.toContain(token)
  })
})

describe('a season', () => {
  test.each([
    ['by default', '', [], 'Show.S01E01.mkv'],
    ['with --index', '', ['-i', '0'], 'Show.S01E10.mkv'],
    ['with so=', '&so=0-1', [], 'Show.S01E02.mkv'],
    ['with --select, which overrides so=', '&so=2', ['--select', '*e10*'], 'Show.S01E10.mkv']
  ])('%s, serves the right episode', async (_, fields, flags, name) => {
    const swarm = await startSwarm(season)
    const url = await stream([swarm.magnet + fields, ...flags]).url()
    expect((await bytesAt(url)).equals(EPISODES[name])).toBe(true)
  })

  test('only the chosen episode is downloaded', async () => {
    const swarm = await startSwarm(season)
    const dir = tempDir()
    const cli = stream([swarm.magnet, '--dir', dir, '--index', '0'])
    await cli.waitFor(/fully downloaded/, 'stderr')
    await cli.stop()
    expect(swarm.piecesAsked).toEqual([0, 1, 2, 3, 4, 5, 6, 7])
    expect(videosIn(dir)).toEqual(['Show.S01E10.mkv'])
  })

  test('--list prints the files of a magnet, and fetches none', async () => {
    const swarm = await startSwarm(season)
    const { code, stdout } = await runCli([swarm.magnet, '--list']).exited
    expect(code).toBe(0)
    expect(stdout.split('\n')).toEqual([
      '0    256 KiB  Show/Show.S01E10.mkv',
      '1    256 KiB  Show/Show.S01E02.mkv',
      '2    256 KiB  Show/Show.S01E01.mkv',
      '3       38 B  Show/Show.S01E01.en.srt',
      '4        2 B  Show/notes.txt',
      ''
    ])
    expect(swarm.asked).toEqual([])
  })

  test('an index past the last file is wrong usage', async () => {
    const { code, stderr } = await stream([season.torrentPath(), '--index', '5']).exited
    expect([code, stderr]).toEqual([2, expect.stringContaining('There is no file 5')])
  })
})
