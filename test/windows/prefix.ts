import fs from 'node:fs'
import path from 'node:path'
import { startWine } from '../../scripts/package/windows.js'
import { root } from '../../scripts/setup.js'
import { onCleanup } from '../support/cleanup.js'
import { tempDir } from '../support/temp.js'

/** Sets up Windows 10 with Node and playhead in `C:\Program Files`, and gives the variables that select it. */
export function makePrefix(node: string): Record<string, string> {
  const { variables, stop } = startWine(tempDir())
  onCleanup(stop)
  const programs = path.join(variables.WINEPREFIX, 'drive_c/Program Files')
  fs.cpSync(node, path.join(programs, 'nodejs/node.exe'))
  fs.cpSync(path.join(import.meta.dirname, 'preload.mjs'), path.join(programs, 'preload.mjs'))
  fs.mkdirSync(path.join(programs, 'playhead'))
  for (const name of ['package.json', 'dist', 'node_modules']) {
    fs.symlinkSync(path.join(root, name), path.join(programs, 'playhead', name))
  }
  return variables
}
