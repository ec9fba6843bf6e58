import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { defaultConfigFile } from '../daemon/config-path.js'
import { environmentSource } from '../daemon/environment.js'
import { routeFlags } from './client-flags.js'
import * as parse from './parsers.js'
import type { Settings, SettingSource } from './settings.js'

/**
 * Adds the proxy, interface and name server from the variables and the config file. Those otherwise concern the daemon
 * alone, but someone who has named a proxy there means it for every command.
 */
export async function withSavedRoute(commandLine: Settings, variables: NodeJS.ProcessEnv): Promise<Settings> {
  const settings = commandLine.orElse(routeOnly(environmentSource(variables)))
  const path = variables.PLAYHEAD_CONFIG?.trim() ? parse.path(variables.PLAYHEAD_CONFIG.trim()) : defaultConfigFile()
  // A file that is wrong in other ways stops only the daemon, unless it may hold a route that would then be ignored.
  const mayNameRoute = await readFile(path, 'latin1').then(
    text => /^[^#\n]*(proxy|interface|dns)/im.test(text.replaceAll('\0', '')),
    () => existsSync(path)
  )
  if (!mayNameRoute) return settings
  const { readDaemonConfig } = await import('../daemon/settings.js')
  const file = await readDaemonConfig(path)
  return file ? settings.orElse(routeOnly(file)) : settings
}

function routeOnly(source: SettingSource): SettingSource {
  const names = Object.values(routeFlags).map(({ name }) => name)
  return {
    label: flag => source.label(flag),
    texts: flag => (names.includes(flag.name) ? source.texts(flag) : undefined)
  }
}
