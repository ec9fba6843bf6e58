import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { attempt, stop } from './setup.js'

/** @param {string} program */
function onPath(program) {
  return (process.env.PATH ?? '').split(path.delimiter).some(folder => fs.existsSync(path.join(folder, program)))
}

/** @param {string[]} commandLine */
function succeeds([command = '', ...args]) {
  return spawnSync(command, args, { stdio: 'ignore' }).status === 0
}

/**
 * For a package with no program to look for. Other systems divide their packages differently, so there it passes.
 * @param {string} name
 */
function dpkgHas(name) {
  if (!onPath('dpkg-query')) return true
  return spawnSync('dpkg-query', ['-Wf', '${db:Status-Status}', name], { encoding: 'utf8' }).stdout === 'installed'
}

/** Debian's name for each thing that the tests need, and how to tell that it is there. */
const PACKAGES = {
  'python3-libtorrent': () => succeeds(['/usr/bin/python3', '-c', 'import libtorrent']),
  ffmpeg: () => onPath('ffmpeg') && onPath('ffprobe'),
  mpv: () => onPath('mpv'),
  'vlc-bin': () => onPath('vlc'),
  'vlc-plugin-base': () => dpkgHas('vlc-plugin-base'),
  chromium: () => onPath('chromium'),
  aria2: () => onPath('aria2c'),
  'transmission-cli': () => onPath('transmission-show'),
  'transmission-daemon': () => onPath('transmission-daemon'),
  tmux: () => onPath('tmux'),
  procps: () => onPath('ps'),
  iproute2: () => onPath('ip'),
  curl: () => onPath('curl'),
  git: () => onPath('git'),
  'fonts-dejavu-core': () => dpkgHas('fonts-dejavu-core')
}

/**
 * Installs what is missing where that needs no password. Elsewhere it stops, with the line to run.
 * @param {readonly string[]} [names]
 */
export function installSystemPackages(names = Object.keys(PACKAGES)) {
  const missing = Object.entries(PACKAGES).flatMap(([name, isThere]) =>
    names.includes(name) && !isThere() ? [name] : []
  )
  if (missing.length === 0) return
  const sudo = process.getuid?.() === 0 ? [] : ['sudo', '-n']
  const install = ['install', '-y', '--no-install-recommends', ...missing]
  if (onPath('apt-get') && succeeds([...sudo, 'apt-get', '--version'])) {
    console.error(`Installing ${missing.join(', ')}…`)
    const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300']
    // One unreachable source fails the update, though the others may hold all that is needed.
    attempt([...apt, 'update'])
    if (attempt([...apt, ...install])) return
  }
  stop(`Some programs are missing. On Debian, this installs them:\n\n  sudo apt-get ${install.join(' ')}\n`)
}
