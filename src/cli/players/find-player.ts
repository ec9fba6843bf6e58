import { execFileSync } from 'node:child_process'
import { accessSync, constants, statSync } from 'node:fs'
import { posix, win32, type PlatformPath } from 'node:path'
import { PlayheadError } from '../../common/errors.js'
import { homeFolder } from '../../common/user-folders.js'

export type KnownPlayer = 'vlc' | 'mpv' | 'iina'

export interface Player {
  /** Decides which arguments it is given. */
  kind: KnownPlayer | 'browser' | 'other'
  /** For messages. */
  name: string
  program: string
  /** Come before all others. */
  args: readonly string[]
}

/** What the search needs to know of the computer. */
export interface Machine {
  platform: NodeJS.Platform
  env: NodeJS.ProcessEnv
  home: string
  isProgram(path: string): boolean
  /** The default value of a key in Windows's registry. */
  registry(key: string): string | undefined
}

const REGISTRY_TIMEOUT_MS = 2000

const KNOWN: Record<KnownPlayer, { name: string; mac: string; flatpak?: string; windows?: string }> = {
  vlc: { name: 'VLC', flatpak: 'org.videolan.VLC', mac: 'VLC.app/Contents/MacOS/VLC', windows: 'VideoLAN/VLC/vlc.exe' },
  mpv: { name: 'mpv', flatpak: 'io.mpv.Mpv', mac: 'mpv.app/Contents/MacOS/mpv', windows: 'mpv/mpv.exe' },
  iina: { name: 'IINA', mac: 'IINA.app/Contents/MacOS/iina-cli' }
}

const NO_BROWSER = 'No browser was found; set BROWSER, or leave out --browser and open the URL.'

export function findKnownPlayer(kind: KnownPlayer, machine = thisMachine()): Player {
  const player = installed(kind, machine)
  if (player) return player
  const isForeign = kind === 'iina' && machine.platform !== 'darwin'
  const advice = isForeign
    ? 'it runs only on macOS, so use --mpv or --vlc'
    : 'install it, or give its path with --player'
  throw new PlayheadError('PROGRAM_MISSING', `${KNOWN[kind].name} was not found; ${advice}.`)
}

/** `commandLine` is a program's name or path, perhaps with arguments. Quotes group words; nothing is expanded. */
export function findCommand(commandLine: string, machine = thisMachine()): Player {
  const isBarePath = locate(commandLine, machine) !== undefined
  const [name = '', ...args] = isBarePath ? [commandLine] : wordsOf(commandLine)
  const program = locate(name, machine)
  if (program) return { kind: kindOf([name, ...(args[0] === 'run' ? args : [])]), name, program, args }
  if (name === 'vlc' || name === 'mpv' || name === 'iina') return { ...findKnownPlayer(name, machine), args }
  throw new PlayheadError('PROGRAM_MISSING', `The player "${name}" was not found; install it, or give its full path.`)
}

/** For someone who has named none. Each of these shows more formats than a browser, and shows them sooner. */
export function findAnyPlayer(machine = thisMachine()): Player {
  for (const kind of ['mpv', 'vlc', 'iina'] as const) {
    const player = installed(kind, machine)
    if (player) return player
  }
  return findBrowser(machine, 'No player or browser was found; install mpv or VLC, or set BROWSER.')
}

/** What `findCommand` reads as this player, from any folder and with any PATH. */
export function commandLineOf({ program, args }: Player): string {
  return [program, ...args].map(word => `"${word.replaceAll('"', `"'"'"`)}"`).join(' ')
}

export function findBrowser(machine = thisMachine(), ifMissing = NO_BROWSER): Player {
  const openers: Partial<Record<NodeJS.Platform, string[][]>> = {
    darwin: [['open']],
    // `start` belongs to cmd.exe, which would read the URL as a command line.
    win32: [['rundll32', 'url.dll,FileProtocolHandler']]
  }
  const preferred = machine.env.BROWSER ? [[machine.env.BROWSER]] : []
  const usual = openers[machine.platform] ?? [['xdg-open'], ['wslview'], ['sensible-browser']]
  for (const [name = '', ...args] of [...preferred, ...usual]) {
    const program = locate(name, machine)
    if (program) return { kind: 'browser', name, program, args }
  }
  throw new PlayheadError('PROGRAM_MISSING', ifMissing)
}

function installed(kind: KnownPlayer, machine: Machine): Player | undefined {
  for (const program of usualPlaces(kind, machine)) {
    if (machine.isProgram(program)) return { kind, name: KNOWN[kind].name, program, args: [] }
  }
  return undefined
}

function* usualPlaces(kind: KnownPlayer, machine: Machine): Generator<string> {
  const { platform, env, home } = machine
  const { flatpak, mac, windows } = KNOWN[kind]
  yield* onPath(kind, machine)

  if (platform === 'win32') {
    if (windows === undefined) return
    const folders = [env.ProgramFiles, env['ProgramFiles(x86)'], env.LOCALAPPDATA && `${env.LOCALAPPDATA}/Programs`]
    for (const folder of folders) if (folder) yield win32.join(folder, windows)
    yield win32.join(home, 'scoop/apps', kind, 'current', `${kind}.exe`)
    for (const hive of ['HKCU', 'HKLM']) {
      const path = machine.registry(`${hive}\\Software\\Microsoft\\Windows\\CurrentVersion\\App Paths\\${kind}.exe`)
      if (path) yield path
    }
  } else if (platform === 'darwin') {
    yield* [
      `/Applications/${mac}`,
      `${home}/Applications/${mac}`,
      `/opt/homebrew/bin/${kind}`,
      `/usr/local/bin/${kind}`
    ]
  } else if (flatpak !== undefined) {
    // Flatpak exports a launcher for each app, named by its id.
    yield* onPath(flatpak, machine)
    yield `${env.XDG_DATA_HOME ?? `${home}/.local/share`}/flatpak/exports/bin/${flatpak}`
    yield `/var/lib/flatpak/exports/bin/${flatpak}`
    yield* [`/snap/bin/${kind}`, `/var/lib/snapd/snap/bin/${kind}`]
  }
}

/** A backslash is an ordinary character, as Windows's paths need. */
function wordsOf(commandLine: string): string[] {
  const words = commandLine.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []
  return words.map(word => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'))
}

function locate(name: string, machine: Machine): string | undefined {
  const paths = pathsOf(machine)
  const candidates = paths.basename(name) === name ? onPath(name, machine) : spellings(paths.resolve(name), machine)
  return candidates.find(path => machine.isProgram(path))
}

/** Relative entries are passed over: the current folder may hold what a torrent put there. */
function onPath(name: string, machine: Machine): string[] {
  const paths = pathsOf(machine)
  const folders = (machine.env.PATH ?? '').split(paths.delimiter).filter(folder => paths.isAbsolute(folder))
  return folders.flatMap(folder => spellings(paths.join(folder, name), machine))
}

/** Batch files are left out, since only a shell can run them. */
function spellings(path: string, { platform }: Machine): string[] {
  return platform !== 'win32' || /\.(exe|com)$/i.test(path) ? [path] : [`${path}.exe`, `${path}.com`]
}

function pathsOf({ platform }: Machine): PlatformPath {
  return platform === 'win32' ? win32 : posix
}

/** `words` are the program, and after `flatpak run` or `snap run` the app too. */
function kindOf(words: readonly string[]): Player['kind'] {
  const names = words.map(word =>
    win32
      .basename(word)
      .toLowerCase()
      .replace(/\.(exe|com)$/, '')
  )
  if (names.some(name => /^([cnq]?vlc|org\.videolan\.vlc)$/.test(name))) return 'vlc'
  if (names.some(name => /^iina(-cli)?$/.test(name))) return 'iina'
  return names.some(name => /^(io\.mpv\.)?mpv$/.test(name)) ? 'mpv' : 'other'
}

function thisMachine(): Machine {
  return { platform: process.platform, env: process.env, home: homeFolder(), isProgram, registry }
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return statSync(path).isFile()
  } catch {
    return false
  }
}

function registry(key: string): string | undefined {
  try {
    const reg = win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32/reg.exe')
    const answer = execFileSync(reg, ['query', key, '/ve'], {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: REGISTRY_TIMEOUT_MS,
      windowsHide: true
    })
    return /REG_SZ\s+"?([^"\r\n]+)/.exec(answer)?.[1]
  } catch {
    return undefined
  }
}
