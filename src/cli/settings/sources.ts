// Where settings come from besides the command line: the variables, and then the config file.
import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { systemFolders } from '../../common/user-folders.js'
import { type Flag, flagsIn, keysOf } from '../../settings/entry.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import { UsageError } from '../errors.js'
import { type Given, Settings, type Source } from './settings.js'

const PREFIX = 'PLAYHEAD_'
const FLAGS = flagsIn(Object.values(GROUPS))

/** For `serve`, which takes every setting from every place. Each value is checked before anything starts. */
export async function withAllSources(commandLine: Settings, variables: NodeJS.ProcessEnv): Promise<Settings> {
  let settings = withVariables(commandLine, variables)
  const named = settings.get(SETTINGS.config)
  const file = await fromFile(named ?? defaultConfigFile())
  if (file) settings = settings.orElse(file)
  else if (named) throw new UsageError(`The config file ${named} does not exist; check the path.`)
  for (const flag of FLAGS) settings.get(flag)
  return settings
}

/** All but the config file. */
export function withVariables(commandLine: Settings, variables: NodeJS.ProcessEnv): Settings {
  return commandLine.orElse(fromVariables(variables, FLAGS))
}

/** For any other command, which takes from there only those of its flags that are marked `everyCommand`, and `more`. */
export async function withShared(
  commandLine: Settings,
  flags: Flag[],
  variables: NodeJS.ProcessEnv,
  more: readonly Flag[] = []
): Promise<Settings> {
  const isOverruled = (flag: Flag): boolean => flag === SETTINGS.dir && commandLine.get(SETTINGS.memory)
  const shared = [...flags.filter(flag => flag.everyCommand), ...more.filter(flag => !isOverruled(flag))]
  if (shared.length === 0) return commandLine
  const settings = commandLine.orElse(fromVariables(variables, shared))
  const path = new Settings(fromVariables(variables, [SETTINGS.config])).get(SETTINGS.config) ?? defaultConfigFile()
  // A file that is wrong in other ways stops only the daemon, unless it may hold a proxy that would then be ignored.
  const names = shared.map(({ name }) => name.replaceAll('-', '[-_]?')).join('|')
  const mayHoldOne = await readFile(path, 'latin1').then(
    text => new RegExp(`^[^#\\n]*(${names})`, 'im').test(text.replaceAll('\0', '')),
    () => existsSync(path)
  )
  const file = (mayHoldOne && (await fromFile(path))) || []
  return settings.orElse(new Map([...file].filter(([name]) => shared.some(flag => flag.name === name))))
}

/** Probably typos. Not an error, since Kubernetes, for one, derives variables from a service's name. */
export function unknownVariables(variables: NodeJS.ProcessEnv): string[] {
  const known = new Set(FLAGS.flatMap(keysOf).map(variableFor))
  return Object.keys(variables).filter(name => name.startsWith(PREFIX) && !known.has(name))
}

export function variableFor(key: string): string {
  return PREFIX + key.toUpperCase().replaceAll('-', '_')
}

/** Lists are comma-separated, and an empty variable counts as unset. */
function fromVariables(variables: NodeJS.ProcessEnv, flags: readonly Flag[]): Source {
  const source = new Map<string, Given>()
  for (const flag of flags) {
    for (const key of keysOf(flag)) {
      const text = variables[variableFor(key)]?.trim()
      if (!text || source.has(flag.name)) continue
      const texts = flag.kind.item ? text.split(',').flatMap(item => item.trim() || []) : [text]
      source.set(flag.name, { label: variableFor(key), texts, isNegated: key !== flag.name })
    }
  }
  return source
}

async function fromFile(path: string): Promise<Source | undefined> {
  const { readConfigFile } = await import('./config-file.js')
  return readConfigFile(
    path,
    FLAGS.filter(flag => flag !== SETTINGS.config)
  )
}

export function defaultConfigFile(): string {
  return join(systemFolders().config, 'config.toml')
}
