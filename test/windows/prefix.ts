import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { root } from '../../scripts/setup.js'
import { onCleanup } from '../support/cleanup.js'
import { tempDir } from '../support/temp.js'

/** Sets up Windows 10 with Node and playhead in `C:\Program Files`, and gives the variables that select it. */
export function makePrefix(node: string): Record<string, string> {
  const home = tempDir()
  const prefix = path.join(home, 'prefix')
  const variables = {
    WINEPREFIX: prefix,
    WINEDEBUG: '-all',
    // With the first two turned off, Wine does not download Mono and Gecko. The third writes to the desktop's menus.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=',
    // Wine links Documents and Downloads to the home folder, and keeps its socket in the temporary one.
    HOME: home,
    TMPDIR: home,
    NODE_EXTRA_CA_CERTS: '',
    DISPLAY: '',
    WAYLAND_DISPLAY: '',
    // Wine reads names on disk in the locale's encoding.
    LC_ALL: 'C.UTF-8'
  }
  const succeeds = (command: string, ...args: string[]): boolean =>
    spawnSync(command, args, { env: { ...process.env, ...variables }, stdio: 'ignore' }).status === 0

  // Both act on this prefix alone.
  onCleanup(() => ['--kill', '--wait'].forEach(flag => succeeds('wineserver', flag)))
  fs.mkdirSync(prefix)
  // The server stays a minute after its last program, so it is not started for each test, and ends if this is killed.
  if (!succeeds('wineserver', '-p60') || !succeeds('wine', 'winecfg', '-v', 'win10')) {
    throw new Error('Wine could not set up a prefix. Check that "wine winecfg" runs.')
  }

  // Drive Z: is all of Linux, /proc included.
  fs.rmSync(path.join(prefix, 'dosdevices/z:'))
  const programs = path.join(prefix, 'drive_c/Program Files')
  fs.cpSync(node, path.join(programs, 'nodejs/node.exe'))
  fs.cpSync(path.join(import.meta.dirname, 'preload.mjs'), path.join(programs, 'preload.mjs'))
  fs.mkdirSync(path.join(programs, 'playhead'))
  for (const name of ['package.json', 'dist', 'node_modules']) {
    fs.symlinkSync(path.join(root, name), path.join(programs, 'playhead', name))
  }
  return variables
}
