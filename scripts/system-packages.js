import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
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
  'firefox-esr': () => onPath('firefox-esr') || onPath('firefox'),
  'webkit2gtk-driver': () => onPath('WebKitWebDriver'),
  'gstreamer1.0-libav': () => dpkgHas('gstreamer1.0-libav'),
  pulseaudio: () => onPath('pulseaudio'),
  xvfb: () => onPath('Xvfb'),
  aria2: () => onPath('aria2c'),
  'transmission-cli': () => onPath('transmission-show'),
  'transmission-daemon': () => onPath('transmission-daemon'),
  'qbittorrent-nox': () => onPath('qbittorrent-nox'),
  deluged: () => onPath('deluged'),
  rtorrent: () => onPath('rtorrent'),
  zip: () => onPath('zip'),
  'libarchive-tools': () => onPath('bsdtar'),
  dvdauthor: () => onPath('dvdauthor'),
  zsh: () => onPath('zsh'),
  fish: () => onPath('fish'),
  'bash-completion': () => dpkgHas('bash-completion'),
  tmux: () => onPath('tmux'),
  procps: () => onPath('ps'),
  iproute2: () => onPath('ip'),
  nftables: () => fs.existsSync('/usr/sbin/nft'),
  'miniupnpd-nftables': () => dpkgHas('miniupnpd-nftables'),
  openssl: () => onPath('openssl'),
  'dante-server': () => fs.existsSync('/usr/sbin/danted'),
  microsocks: () => onPath('microsocks'),
  'tinyproxy-bin': () => onPath('tinyproxy'),
  tcpdump: () => onPath('tcpdump'),
  'gupnp-tools': () => onPath('gssdp-discover'),
  'python3-pychromecast': () => succeeds(['/usr/bin/python3', '-c', 'import pychromecast']),
  gmediarender: () => onPath('gmediarender'),
  'gstreamer1.0-plugins-good': () => dpkgHas('gstreamer1.0-plugins-good'),
  rclone: () => onPath('rclone'),
  cadaver: () => onPath('cadaver'),
  curl: () => onPath('curl'),
  git: () => onPath('git'),
  'xdg-utils': () => onPath('xdg-open'),
  file: () => onPath('file'),
  'desktop-file-utils': () => onPath('desktop-file-validate'),
  'libglib2.0-bin': () => onPath('gio'),
  'shared-mime-info': () => dpkgHas('shared-mime-info'),
  'fonts-dejavu-core': () => dpkgHas('fonts-dejavu-core')
}

/** Installed only when they are asked for by name. */
const FURTHER_PACKAGES = {
  wine: () => onPath('wine') && onPath('wineserver'),
  wine64: () => dpkgHas('wine64'),
  debootstrap: () => fs.existsSync('/usr/sbin/debootstrap'),
  podman: () => onPath('podman'),
  'podman-compose': () => onPath('podman-compose'),
  runc: () => onPath('runc'),
  iptables: () => fs.existsSync('/usr/sbin/iptables'),
  mkvtoolnix: () => onPath('mkvmerge'),
  gcc: () => onPath('gcc'),
  'libc6-dev': () => dpkgHas('libc6-dev'),
  'exfat-fuse': () => onPath('mount.exfat-fuse'),
  exfatprogs: () => onPath('mkfs.exfat')
}

/** The system service that each of these packages comes with. The tests run daemons of their own. */
const SERVICES = {
  'transmission-daemon': 'transmission-daemon',
  deluged: 'deluged',
  'dante-server': 'danted',
  gmediarender: 'gmediarender',
  pulseaudio: 'pulseaudio-enable-autospawn'
}
const SYSTEM_PATH = '/usr/sbin:/usr/bin:/sbin:/bin'

/**
 * Debian starts a service as soon as it is installed, through one of two commands. Here dpkg finds ones that do
 * nothing, so no service runs even for a moment, and no setting of the machine has to be changed and put back.
 * @param {string[]} commandLine
 */
function installWithoutStarting(commandLine) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'playhead-apt-'))
  try {
    for (const name of ['invoke-rc.d', 'deb-systemd-invoke']) fs.symlinkSync('/bin/true', path.join(folder, name))
    return attempt([...commandLine, '-o', `DPkg::Path=${folder}:${SYSTEM_PATH}`])
  } finally {
    fs.rmSync(folder, { recursive: true })
  }
}

/**
 * Installs what is missing where that needs no password. Elsewhere it stops, with the line to run.
 * @param {readonly string[]} [names]
 */
export function installSystemPackages(names = Object.keys(PACKAGES)) {
  const missing = Object.entries({ ...PACKAGES, ...FURTHER_PACKAGES }).flatMap(([name, isThere]) =>
    names.includes(name) && !isThere() ? [name] : []
  )
  if (missing.length === 0) return
  const sudo = process.getuid?.() === 0 ? [] : ['sudo', '-n']
  const install = ['install', '-y', '--no-install-recommends', ...missing]
  // One that was there before is the user's own, and is left alone.
  const services = Object.entries(SERVICES).flatMap(([name, service]) => (missing.includes(name) ? service : []))
  if (onPath('apt-get') && succeeds([...sudo, 'apt-get', '--version'])) {
    console.error(`Installing ${missing.join(', ')}…`)
    const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300']
    // One unreachable source fails the update, though the others may hold all that is needed.
    attempt([...apt, 'update'])
    const isInstalled = installWithoutStarting([...apt, ...install])
    // This covers systemd too. An installation that failed may have got as far as enabling a service.
    const stillEnabled = services.filter(
      name => !attempt([...sudo, 'env', `PATH=${process.env.PATH}:${SYSTEM_PATH}`, 'update-rc.d', name, 'disable'])
    )
    if (isInstalled && stillEnabled.length > 0) stop(`Could not disable the service ${stillEnabled.join(', ')}.`)
    if (isInstalled) return
  }
  const lines = [`apt-get ${install.join(' ')}`, ...services.map(name => `systemctl disable --now ${name}`)]
  stop(`Some programs are missing. On Debian, this installs them:\n\n${lines.map(line => `  sudo ${line}\n`).join('')}`)
}
