import { spawnSync } from 'node:child_process'
import path from 'node:path'

/** Builds dist/ once for all test files. If that fails, tests of the source still run, and the run as a whole fails. */
export default function build(): () => void {
  const script = path.join(import.meta.dirname, '../../scripts/build.js')
  const { status } = spawnSync(process.execPath, [script], { stdio: 'inherit' })
  return () => {
    if (status === 0) return
    console.error('The build failed, so dist/ is incomplete. Its errors are at the top.')
    process.exitCode = 1
  }
}
