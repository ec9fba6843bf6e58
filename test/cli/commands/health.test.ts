// @module-tag slow
import { expect, test } from 'vitest'
import { runCli } from '../../support/cli.js'
import { run } from '../../support/program.js'
import { tempDir } from '../../support/temp.js'

const health = (home: string, env = {}) => runCli(['health'], { home, env }).exited

test('passes only while the daemon of its state folder is running, and needs no token', async () => {
  const home = tempDir()
  const env = { PLAYHEAD_STATE_DIR: tempDir() }
  const daemon = runCli(['serve', '--port', '0', '--token', 'the-token'], { home, env })
  const url = await daemon.url()
  expect(await health(home, env)).toMatchObject({ code: 0, stdout: `The daemon at ${url} answers.\n`, stderr: '' })
  expect(await health(home)).toMatchObject({ code: 1, stderr: expect.stringContaining('No daemon is serving') })

  await daemon.stop('SIGKILL')
  expect(await health(home, env)).toMatchObject({ code: 1, stderr: expect.stringContaining('No daemon is serving') })
})

test("goes where the daemon listens, and not to its certificate's name", { tags: 'system' }, async () => {
  const home = tempDir()
  const request = 'req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=nas'
  await run('openssl', [...request.split(' '), '-addext', 'subjectAltName=DNS:localhost'], { cwd: home })
  const flags = '--port 0 --host 127.0.0.2 --tls-cert cert.pem --tls-key key.pem'
  await runCli(['serve', ...flags.split(' ')], { home }).waitFor(/^https:\/\/localhost:/)
  expect(await health(home)).toMatchObject({ code: 0, stderr: '' })
})
