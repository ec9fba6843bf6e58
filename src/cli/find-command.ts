import { existsSync, statSync } from 'node:fs'
import { Command as Program, CommanderError } from 'commander'
import { flagsIn } from '../settings/entry.js'
import { GROUPS } from '../settings/table.js'
import { type Heading, spellings } from './command-line.js'
import type { Command } from './command.js'
import { COMMANDS, STREAM } from './commands/index.js'
import { UsageError } from './errors.js'
import { output } from './terminal/output.js'

/** These were commands in every release, so they have never named a file. */
const FIRST_COMMANDS = ['stream', 'download', 'info', 'create', 'seed', 'serve', 'demo']

export interface FoundCommand {
  heading: Heading
  command: Command
  /** The arguments without the command's name. */
  rest: readonly string[]
}

/** The command that the arguments name. When they name none, they are a torrent to stream. */
export async function findCommand(args: readonly string[]): Promise<FoundCommand> {
  if (args[0] === 'help') return findCommand([...args.slice(1, 2), '--help'])
  if (args.length === 0) {
    throw new UsageError('Name a torrent to stream, try "playhead demo", or see "playhead --help".')
  }

  const named = [STREAM, ...COMMANDS].find(({ name }) => name === args[0])
  if (named && !(await isTorrentFile(named.name, args.slice(1)))) {
    const { command } = await named.load()
    return { heading: { name: `playhead ${named.name}`, summary: named.summary }, command, rest: args.slice(1) }
  }

  const { command } = await STREAM.load()
  const place = firstOperand(command, args)
  const [word = '', others] = [args[place], args.toSpliced(place, 1)]
  if (COMMANDS.some(({ name }) => name === word)) {
    if (!named && !(await isTorrentFile(word, others))) return findCommand([word, ...others])
    output.warn(`"${word}" is a torrent in this folder, so it is streamed; run the command of that name in another.`)
  }
  refuseMistyped(word, args[place + 1])
  return { heading: { name: 'playhead', summary: STREAM.summary, others: COMMANDS }, command, rest: args }
}

/** A command line that streamed a file before its name became a command's still does. */
async function isTorrentFile(name: string, others: readonly string[]): Promise<boolean> {
  if (FIRST_COMMANDS.includes(name) || !existsSync(name) || !statSync(name).isFile()) return false
  // A click may run among downloads, and its link must never be taken for a player's arguments.
  if (name === 'open' && others.some((arg, place) => others[place - 1] === '--' && !arg.startsWith('-'))) return false
  const [{ command }, { holdsTorrent }] = await Promise.all([STREAM.load(), import('../engine/index.js')])
  const own = others.includes('--') ? others.slice(0, others.indexOf('--')) : others
  const known = spellings(flagsIn([...command.groups, GROUPS.general]))
  const isForeign = (arg: string): boolean => /^(--|-h$)/.test(arg) && !known.includes(arg.replace(/=.*/s, ''))
  return firstOperand(command, own) >= own.length && !own.some(isForeign) && holdsTorrent(name)
}

/** Steps over flags and their values, so that `playhead --dir x download y` is understood. */
function firstOperand({ groups }: Command, args: readonly string[]): number {
  const takesValue = new Set(spellings(flagsIn(groups).filter(flag => !flag.isToggle)))
  let place = 0
  for (let arg = args[0]; arg?.startsWith('-') && arg !== '--'; arg = args[place]) place += takesValue.has(arg) ? 2 : 1
  return place
}

function refuseMistyped(word: string, next: string | undefined): void {
  if (!/^[a-z]{2,15}$/i.test(word) || existsSync(word)) return
  const suggestion = similarCommand(word.toLowerCase())
  if (suggestion) throw new UsageError(`There is no command or file "${word}"; did you mean ${suggestion}?`)
  // Anything else after the word may be the rest of a path with a space in it.
  if (next !== undefined && (/^(magnet:|https?:|[\da-f]{40}$)/i.test(next) || existsSync(next))) {
    const names = COMMANDS.map(({ name }) => name).join(', ')
    throw new UsageError(`There is no command "${word}"; give the torrent alone to stream it, or use one of ${names}.`)
  }
}

/** Commander gives its suggestions only in an error message. */
function similarCommand(word: string): string | undefined {
  if (COMMANDS.some(({ name }) => name === word)) return word
  const program = new Program().exitOverride().configureOutput({ outputError: () => undefined })
  for (const { name } of [STREAM, ...COMMANDS]) program.command(name)
  try {
    program.helpCommand(false).parse([word], { from: 'user' })
  } catch (error) {
    if (error instanceof CommanderError) return /Did you mean (.+)\?/.exec(error.message)?.[1]
  }
  return undefined
}
