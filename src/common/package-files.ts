import { existsSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { fileURLToPath } from 'node:url'

/** Searches upwards, since this code runs from src/ in tests and from any chunk of dist/ once bundled. */
function packageRoot(): string {
  let folder = path.dirname(fileURLToPath(import.meta.url))
  while (!existsSync(path.join(folder, 'package.json'))) {
    const parent = path.dirname(folder)
    if (parent === folder) throw new Error("playhead's package.json is missing. Install playhead again.")
    folder = parent
  }
  return folder
}

/** The built web page. */
export function publicDir(): string {
  return path.join(packageRoot(), 'dist', 'public')
}

/** Files that ship with playhead, such as the demo film. */
export function assetsDir(): string {
  return path.join(packageRoot(), 'dist', 'assets')
}

let version: string | undefined

export function packageVersion(): string {
  return (version ??= readVersion())
}

function readVersion(): string {
  const manifest: unknown = JSON.parse(readFileSync(path.join(packageRoot(), 'package.json'), 'utf8'))
  return manifest instanceof Object && 'version' in manifest ? String(manifest.version) : '0.0.0'
}

/** The script of a thread or a child process. */
export function programScript(name: 'port-mapping' | 'getaddrinfo'): string {
  return path.join(packageRoot(), 'dist', `${name}.js`)
}
