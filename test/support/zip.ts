// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { execFileSync } from 'node:child_process'
import { tempDir } from './temp.js'

export function writeFolder(files: Record<string, Buffer | string>): string {
  const dir = tempDir()
  for (const [name, bytes] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true })
    fs.writeFileSync(path.join(dir, name), bytes)
  }
  return dir
}

/** Made by Info-ZIP with these flags. `-0` stores, `-fz` forces ZIP64 and `-fd` data descriptors. */
export function makeZip(files: Record<string, Buffer | string>, flags: readonly string[] = ['-0']): Buffer {
  const target = path.join(tempDir(), 'made.zip')
  execFileSync('zip', ['-q', ...flags, target, ...Object.keys(files)], { cwd: writeFolder(files) })
  return fs.readFileSync(target)
}
