// @module-tag slow
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { tempDir } from '../support/temp.js'
import { film } from './fixtures.js'

function runBeside(name: string, content: string | Buffer, args: string[]) {
  const home = tempDir()
  fs.writeFileSync(path.join(home, name), content)
  return runCli(args, { home, flags: [] }).exited
}

test.each([
  ['completion', ['completion', '--list'], /^0 .*\.mkv$/m],
  ['history', ['--list', '--port', '0', 'history'], /^0 .*\.mkv$/m],
  ['completion', ['completion', 'bash'], /^complete -F/m],
  ['history', ['history', '--json'], /^\[\]$/m],
  ['history', ['help', 'history'], /^Usage: playhead history/]
])('a torrent called %s is streamed only by a line that streamed it in a release: %j', async (name, args, printed) => {
  const { stdout } = await runBeside(name, fs.readFileSync(film.torrentPath()), args)
  expect(stdout).toMatch(printed)
})

test("a file that holds a command's own output does not hide it", async () => {
  const { code, stdout } = await runBeside('cache', '0 torrents, 0 B of 20 GiB\n', ['cache'])
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^0 torrents/)])
})
