// What the user has told a player, after `--` or in its own config file, and playhead must not overrule.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { homeFolder } from '../../common/user-folders.js'
import type { Player } from './find-player.js'

export interface OwnOptions {
  /** The value of an argument such as `--slang=en`. */
  typed(name: string): string | undefined
  /** The same, or else its value in the config file. */
  get(name: string): string | undefined
}

export function ownOptions(player: Player, passed: readonly string[], env = process.env): OwnOptions {
  const args = [...player.args, ...passed].map(arg => (player.kind === 'iina' ? arg.replace(/^--mpv-/, '--') : arg))
  const typed = new Map<string, string>()
  for (const [place, arg] of args.entries()) {
    const [, name, value] = /^--([\w-]+)(?:=(.*))?$/s.exec(arg) ?? []
    // Only VLC takes a value from the next argument.
    if (name) typed.set(name, value ?? (player.kind === 'vlc' ? args[place + 1] : undefined) ?? '')
  }
  const configured = optionsIn(configFile(player, typed, env))
  return { typed: name => typed.get(name), get: name => typed.get(name) ?? configured.get(name) }
}

function configFile(
  { kind, program, args }: Player,
  typed: ReadonlyMap<string, string>,
  env: NodeJS.ProcessEnv
): string | undefined {
  const flatpak = /io\.mpv\.Mpv|org\.videolan\.VLC/.exec([program, ...args].join(' '))?.[0]
  const usual = process.platform === 'win32' ? env.APPDATA : env.XDG_CONFIG_HOME
  const folder = flatpak ? join(homeFolder(), '.var/app', flatpak, 'config') : usual || join(homeFolder(), '.config')
  if (kind === 'mpv' && !typed.has('no-config'))
    return join(typed.get('config-dir') ?? env.MPV_HOME ?? join(folder, 'mpv'), 'mpv.conf')
  if (kind !== 'vlc' || typed.has('ignore-config')) return undefined
  const onMac = join(homeFolder(), 'Library/Preferences/org.videolan.vlc')
  return typed.get('config') ?? join(process.platform === 'darwin' ? onMac : join(folder, 'vlc'), 'vlcrc')
}

/** Both players write `name=value`. In mpv.conf, a section other than `[default]` is a profile, which may not apply. */
function optionsIn(path: string | undefined): Map<string, string> {
  const options = new Map<string, string>()
  let isInProfile = false
  for (const line of textOf(path).split(/\r?\n/)) {
    const section = /^\s*\[(.*?)\]/.exec(line)?.[1]
    if (section !== undefined) isInProfile = section !== 'default' && path?.endsWith('mpv.conf') === true
    const [, name, value = ''] = /^\s*(?:--)?([\w-]+)\s*=\s*["']?([^"'#]*)/.exec(line) ?? []
    if (name && value.trim() && !isInProfile) options.set(name, value.trim())
  }
  return options
}

/** A file that cannot be read is the player's to complain of. */
function textOf(path: string | undefined): string {
  try {
    return path === undefined ? '' : readFileSync(path, 'utf8')
  } catch {
    return ''
  }
}
