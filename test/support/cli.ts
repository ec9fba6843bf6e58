import path from 'node:path'
import { Program, type ProgramOptions } from './program.js'
import { homeEnv, tempDir } from './temp.js'

export const CLI_PATH = path.resolve(import.meta.dirname, '../../dist/cli.js')
export const LOOPBACK_FLAGS = ['--no-dht', '--no-lsd', '--no-port-mapping']

/** These take none of the flags. They join no swarm but their own, except `open`, which needs a config file. */
const OFFLINE_COMMANDS = [
  'info',
  'create',
  'demo',
  'help',
  'history',
  'cache',
  'import',
  'completion',
  'health',
  'register',
  'unregister',
  'open'
]

export interface CliOptions extends ProgramOptions {
  /** The home and working folder. Pass the same one again for a restart. */
  home?: string
  /** Replaces the flags that keep traffic on loopback. */
  flags?: readonly string[]
}

/** Starts the built command in a temporary home. Await `.url()` or `.exited`. */
export function runCli(args: readonly string[], options: CliOptions = {}): Program & { home: string } {
  const { home = tempDir(), flags = OFFLINE_COMMANDS.includes(args[0] ?? 'help') ? [] : LOOPBACK_FLAGS } = options
  const playerArgsAt = args.includes('--') ? args.indexOf('--') : args.length
  const settings = Object.keys(process.env).filter(name => /^(PLAYHEAD_|FORCE_COLOR$|NO_COLOR$)/.test(name))
  const withoutSettings = Object.fromEntries(settings.map(name => [name, undefined]))
  const program = new Program(process.execPath, [CLI_PATH, ...args.toSpliced(playerArgsAt, 0, ...flags)], {
    cwd: home,
    ...options,
    env: { ...withoutSettings, ...homeEnv(home), ...options.env }
  })
  return Object.assign(program, { home })
}
