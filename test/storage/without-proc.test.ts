// playhead is told that it runs on macOS, so it leaves /proc alone and asks ps. test/windows has the same for Windows.
// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { runCli } from '../support/cli.js'
import { Program } from '../support/program.js'
import { tempDir } from '../support/temp.js'

const AS_MACOS = `--import=data:text/javascript,Object.defineProperty(process,'platform',{value:'darwin'})`

const serve = (state: string) =>
  runCli(['serve', '--port', '0', '--state-dir', state], { env: { NODE_OPTIONS: AS_MACOS } })
const locksIn = (state: string) => fs.readdirSync(state).filter(name => name.startsWith('lock.'))

/** Kills a daemon, and makes the lock that it leaves name another process. */
async function staleLock(state: string, owner: (pid: string, started: number) => string): Promise<string> {
  const daemon = serve(state)
  await daemon.url()
  await daemon.stop('SIGKILL')
  const [lock] = locksIn(state)
  const changed = lock.replace(/-(\d+)-(\d+)-/, (_, pid, started) => `-${owner(pid, Number(started))}-`)
  fs.renameSync(path.join(state, lock), path.join(state, changed))
  return changed
}

test('a second daemon is refused until the first has been killed', async () => {
  const state = tempDir()
  const first = serve(state)
  await first.url()
  expect(locksIn(state)).toEqual([expect.stringMatching(/-\d{13}-/)])
  const refusal = { code: 1, stderr: expect.stringContaining(`Another playhead (process ${first.child.pid})`) }
  expect(await serve(state).exited).toMatchObject(refusal)
  await first.stop('SIGKILL')
  await serve(state).url()
  expect(locksIn(state)).toHaveLength(1)
})

test('a lock does not hold for a later process that has the same id', async () => {
  const state = tempDir()
  const lock = await staleLock(state, (_, started) => `${new Program('sleep', ['600']).child.pid}-${started - 5000}`)
  await serve(state).url()
  expect(locksIn(state)).not.toContain(lock)
})

test.each([
  ['is kept while its id is in use', () => `${process.pid}-0`, true],
  ['is cleared away once its process has gone', (pid: string) => `${pid}-0`, false]
])('a lock that has no time %s', async (_, owner, isKept) => {
  const state = tempDir()
  const lock = await staleLock(state, owner)
  await serve(state).url()
  expect(locksIn(state).includes(lock)).toBe(isKept)
})
