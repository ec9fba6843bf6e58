import { readFileSync } from 'node:fs'

type Wanted = 'player' | 'ffmpeg'

/** By Node's name for the platform, or a Linux distribution's `ID` in os-release(5). */
const INSTALLERS: Record<string, Record<Wanted, string> | undefined> = {
  win32: { player: 'winget install VideoLAN.VLC', ffmpeg: 'winget install Gyan.FFmpeg' },
  darwin: alike('brew install'),
  freebsd: alike('pkg install'),
  debian: alike('sudo apt install'),
  fedora: { player: 'sudo dnf install mpv', ffmpeg: 'sudo dnf install ffmpeg-free' },
  arch: alike('sudo pacman -S'),
  suse: alike('sudo zypper install'),
  alpine: alike('apk add')
}

export function installAdvice(wanted: Wanted, systems = thisSystem()): string {
  const [command] = systems.flatMap(system => INSTALLERS[system]?.[wanted] ?? [])
  const name = wanted === 'player' ? 'mpv or VLC' : wanted
  return command ? `Run "${command}".` : `Install ${name} from your system's packages.`
}

/** The distribution, and then those that it is like. */
export function systemsIn(osRelease: string): string[] {
  const field = (name: string): string => new RegExp(`^${name}=(.*)`, 'm').exec(osRelease)?.[1] ?? ''
  return `${field('ID')} ${field('ID_LIKE')}`.match(/[\w.-]+/g) ?? []
}

function thisSystem(): string[] {
  try {
    return process.platform === 'linux' ? systemsIn(readFileSync('/etc/os-release', 'utf8')) : [process.platform]
  } catch {
    return []
  }
}

function alike(install: string): Record<Wanted, string> {
  return { player: `${install} mpv`, ffmpeg: `${install} ffmpeg` }
}
