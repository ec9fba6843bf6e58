import { readFile } from 'node:fs/promises'
import { homedir } from 'node:os'
import { join } from 'node:path'
import type { ClientOptions } from '../../engine/index.js'
import { fetchGroup, networkFlags, networkGroup, storageGroup, windowGroup } from '../flags/client-flags.js'
import { commonGroup } from '../flags/common-flags.js'
import { dlnaGroup } from '../flags/dlna-flags.js'
import { type Flag, type FlagGroup, value } from '../flags/flag.js'
import * as parse from '../flags/parsers.js'
import { serverGroup } from '../flags/server-flags.js'
import type { Settings, SettingSource } from '../flags/settings.js'
import { UsageError } from '../usage-error.js'
import { readConfigFile } from './config-file.js'
import { defaultConfigFile } from './config-path.js'
import { environmentSource } from './environment.js'
import { torrServerGroup } from './torrserver.js'

export const daemonFlags = {
  config: value(
    '--config <file>',
    'a TOML file of settings (default: playhead/config.toml in your config folder)',
    parse.path
  ),
  watch: value('--watch <folder>', 'add the .torrent and .magnet files that are dropped here', parse.path)
}

const limitFlags = {
  activeDownloads: value(
    '--active-downloads <count>',
    'download this many at once, and queue the rest',
    parse.integer(1)
  ),
  ratio: value('--ratio <number>', 'stop seeding a torrent at this ratio', parse.decimal),
  seedTime: value('--seed-time <time>', 'stop seeding a torrent after this long, such as 90m or 7d', parse.duration),
  seedIdleTime: value(
    '--seed-idle-time <time>',
    'stop seeding a torrent after this long with no upload',
    parse.duration
  )
}

export const DAEMON_GROUPS: readonly FlagGroup[] = [
  { title: 'Daemon', flags: daemonFlags },
  { title: 'Queue and seeding', flags: limitFlags },
  serverGroup,
  dlnaGroup,
  torrServerGroup,
  storageGroup,
  windowGroup,
  fetchGroup,
  networkGroup
]

export const DAEMON_FLAGS: readonly Flag[] = [...DAEMON_GROUPS, commonGroup].flatMap(({ flags }) =>
  Object.values(flags)
)

/** The flags, then the variables, then the config file. Every value is checked before anything starts. */
export async function layeredSettings(commandLine: Settings, variables: NodeJS.ProcessEnv): Promise<Settings> {
  let settings = commandLine.orElse(environmentSource(variables))
  const named = settings.get(daemonFlags.config)
  const file = await readDaemonConfig(named ?? defaultConfigFile())
  if (file) settings = settings.orElse(file)
  else if (named) throw new UsageError(`The config file ${named} does not exist; check the path.`)
  for (const flag of DAEMON_FLAGS) settings.get(flag)
  return settings
}

/** A limit that is not given stays undefined, since one that is given replaces what was set in the page. */
export function limitOptions(settings: Settings): ClientOptions {
  return {
    limits: { download: settings.get(networkFlags.downloadLimit), upload: settings.get(networkFlags.uploadLimit) },
    activeDownloads: settings.get(limitFlags.activeDownloads),
    seedRatio: settings.get(limitFlags.ratio),
    seedTime: settings.get(limitFlags.seedTime),
    seedIdleTime: settings.get(limitFlags.seedIdleTime)
  }
}

export function readDaemonConfig(path: string): Promise<SettingSource | undefined> {
  const flags = DAEMON_FLAGS.filter(flag => flag !== daemonFlags.config)
  return readConfigFile(path, flags)
}

/** A folder of its own among the user's downloads, so that no torrent can claim a file that is already there. */
export async function defaultDownloadDir(variables: NodeJS.ProcessEnv): Promise<string> {
  const home = homedir()
  // Linux desktops name the folder in the user's language.
  const userDirs = join(variables.XDG_CONFIG_HOME || join(home, '.config'), 'user-dirs.dirs')
  const text = await readFile(userDirs, 'utf8').catch(() => '')
  const named = /^XDG_DOWNLOAD_DIR="((?:\$HOME|\/).*)"/m.exec(text)?.[1]?.replace('$HOME', () => home)
  return join(named ?? join(home, 'Downloads'), 'playhead')
}
