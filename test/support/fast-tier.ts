// Every test is in the fast tier unless it is tagged `system` or `slow`. A file's tag passes to all that import it.
import childProcess from 'node:child_process'
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import os from 'node:os'
import path from 'node:path'
import type { RunnerTask } from 'vitest'

export const TAGS = [
  { name: 'system', description: 'Needs a program that npm does not install, root, or more network than loopback.' },
  { name: 'slow', description: 'Takes more than about two seconds.' }
]

const FILE_TAG = /^\/\/ @module-tag (system|slow)\b/m
const RELATIVE_IMPORT = /(?<=^(?:import(?! type )|export|\}) ?[^'\n]*from ')\.[^']+(?=\.js')/gm

/** Whether a test file, and all the test code that it imports, is untagged. */
export function isFastFile(testFile: string): boolean {
  const files = new Set([testFile])
  for (const file of files) {
    const text = fs.readFileSync(file, 'utf8')
    if (FILE_TAG.test(text)) return false
    for (const name of text.match(RELATIVE_IMPORT) ?? []) {
      const target = path.resolve(path.dirname(file), `${name}.ts`)
      if (!/\.\.\/(src|bench)\//.test(name) && fs.existsSync(target)) files.add(target)
    }
  }
  return true
}

/** Node, the shell, what npm has installed, and what a test has written. */
function isAlwaysThere(program: string): boolean {
  if ([process.execPath, 'node', '/bin/sh'].includes(program)) return true
  return program.includes('/node_modules/') || program.startsWith(fs.realpathSync(os.tmpdir()) + path.sep)
}

/** The system programs that have been asked for, while they are hidden. */
let refused: Set<string> | undefined

/** Gives a path that leads nowhere in place of a system program's. One without a path is looked for in vain. */
function hide(program: string): string {
  if (!refused || isAlwaysThere(program)) return program
  refused.add(program)
  return path.isAbsolute(program) ? path.join('/nonexistent', program) : program
}

let isWatching = false

/** Sends the name of whatever this process starts through `hide`. */
function watchPrograms(): void {
  isWatching = true
  // `spawn`, `fork`, `exec` and `execFile` all end here.
  const { prototype } = childProcess.ChildProcess
  const { spawn } = prototype
  prototype.spawn = function (options) {
    return spawn.call(this, { ...options, file: hide(options.file) })
  }
  for (const name of ['spawnSync', 'execFileSync']) {
    const start = childProcess[name]
    childProcess[name] = (program, ...rest) => start(hide(program), ...rest)
  }
  syncBuiltinESMExports()
}

const SYSTEM_PATH = process.env.PATH

/**
 * Runs a test or a file on the machine as it is or, given a `folder`, as if it had only the programs in there. So a fast
 * test that needs another fails on any machine, and is told why.
 */
export async function withPrograms(folder: string | undefined, task: RunnerTask, run: () => Promise<void>) {
  if (!isWatching) watchPrograms()
  const before = { PATH: process.env.PATH, refused }
  const asked = new Set<string>()
  refused = folder === undefined ? undefined : asked
  process.env.PATH = folder ?? SYSTEM_PATH
  try {
    await run()
  } finally {
    refused = before.refused
    process.env.PATH = before.PATH
  }
  if (asked.size > 0 && task.result?.errors?.length) {
    const advice = "Give it { tags: 'system' }, or tag its file."
    throw new Error(`A test of the fast tier cannot run ${[...asked].join(', ')}. ${advice}`)
  }
}
