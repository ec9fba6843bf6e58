import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process'
import { IS_EXECUTABLE, PROGRAM_VARIABLE } from '../common/executable.js'

/** Runs a program from `#built/` in a child of the runtime that runs us, without the app's own flags. */
export function runProgram(
  program: { name: string; text: string },
  args: string[],
  { env, ...options }: SpawnOptions
): ChildProcess {
  // Extra certificates would triple the time that Node takes to start. The last two make Electron, and an executable
  // that Bun has compiled, run the text and not the app.
  const own = { NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '', ELECTRON_RUN_AS_NODE: '1', BUN_BE_BUN: '1' }
  return spawn(process.execPath, IS_EXECUTABLE ? args : ['-e', program.text, ...args], {
    ...options,
    env: { ...process.env, ...own, [PROGRAM_VARIABLE]: program.name, ...env },
    windowsHide: true
  })
}
