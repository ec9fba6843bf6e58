import { realpathSync } from 'node:fs'
import { IS_EXECUTABLE } from '../common/executable.js'

/** What starts this same playhead from any folder and with any PATH: the executable alone, or Node and cli.js. */
export function ownCommand(): [program: string, ...args: string[]] {
  const [, script] = process.argv
  return IS_EXECUTABLE || script === undefined ? [process.execPath] : [process.execPath, realpathSync(script)]
}
