import { existsSync } from 'node:fs'
import { Command as Program, CommanderError, Option } from 'commander'
import { nearest } from '../common/check.js'
import { splitLinks } from '../common/links.js'
import { packageVersion } from '../common/package-files.js'
import { type Flag, flagsIn } from '../settings/entry.js'
import { GROUPS } from '../settings/table.js'
import type { Command, Invocation } from './command.js'
import { UsageError } from './errors.js'
import { typedOperand } from './settings/paths.js'
import { type Given, Settings } from './settings/settings.js'

/** Two letters that have changed places count as two. */
const MAX_TYPOS = 2
const MIN_GUESSED_LENGTH = 3
const OTHER_DASHES = /[\u2010-\u2015\u2212\ufe58\ufe63\uff0d]/g

export type CommandLine = Pick<Invocation, 'operands' | 'passedArguments' | 'settings'>

export interface Heading {
  /** As it is typed: `playhead download`. */
  name: string
  summary: string
  /** Other commands, for the help to list. */
  others?: readonly { name: string; summary: string }[]
}

/** Gives undefined when all that was asked for is the help or the version, which has then been printed. */
export function parseCommandLine(heading: Heading, command: Command, args: readonly string[]): CommandLine | undefined {
  const flags = flagsIn([...command.groups, GROUPS.general])
  refuseWrongDashes(args, flags)
  try {
    return parseArguments(heading, command, args)
  } catch (error) {
    refuseWrongDashes(args, flags, MAX_TYPOS)
    throw error
  }
}

function parseArguments(heading: Heading, command: Command, args: readonly string[]): CommandLine | undefined {
  const given = new Map<string, Given>()
  const program = describe(heading, command)
  const groups = [...command.groups, GROUPS.general]

  for (const { title, flags } of groups) {
    for (const flag of Object.values(flags)) {
      for (const spec of [flag.spec, ...(flag.aliases ?? [])]) {
        const option = new Option(spec, flag.help)
        if (title === undefined || spec !== flag.spec) option.hideHelp()
        else option.helpGroup(`${title}:`)
        program.addOption(option).on(`option:${option.name()}`, (text?: string) => {
          const texts = [...(given.get(flag.name)?.texts ?? []), text ?? String(!option.negate)]
          given.set(flag.name, { label: option.long ?? spec, texts })
        })
      }
    }
  }
  program.optionsGroup('General:')
  program.version(packageVersion(), '-V, --version', 'print the version').helpOption('-h, --help', 'print this help')

  const dashes = command.passesArguments && args.includes('--') ? args.indexOf('--') : args.length
  try {
    program.parse(args.slice(0, dashes), { from: 'user' })
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error
    if (error.exitCode === 0) return undefined
    throw new UsageError(asSentence(error, program))
  }

  const settings = new Settings(given)
  // Refuse every bad value now, before anything has been started.
  for (const flag of flagsIn(groups)) settings.get(flag)
  return { operands: program.args.map(typedOperand), passedArguments: args.slice(dashes + 1), settings }
}

function describe({ name, summary, others = [] }: Heading, command: Command): Program {
  const width = Math.max(...others.map(other => other.name.length))
  const commands = others.map(other => `\n  ${other.name.padEnd(width)}  ${other.summary}`).join('')
  const program = new Program(name)
    .description(commands ? `${summary}\n\nOther commands, each with its own --help:${commands}` : summary)
    .exitOverride()
    .configureOutput({ outputError: () => undefined })
    .addHelpText('after', ['\nExamples:', ...command.examples].join('\n  '))
  for (const [operand, help] of Object.entries(command.operands)) program.argument(operand, help)
  return program
}

/** Commander's "error: unknown option '--vcl'\n(Did you mean --vlc?)" as one sentence. */
function asSentence({ code, message }: CommanderError, program: Program): string {
  const [name, operands] = [program.name(), program.args]
  const [problem = '', suggestion] = message.replace(/^error: /, '').split('\n(Did you mean ')
  if (code === 'commander.excessArguments') {
    const areTorrents = operands.every(operand => /\.torrent$/i.test(operand) || splitLinks(operand).length > 0)
    if (areTorrents && operands.length > 1) return `"${name}" does not take several torrents; "playhead download" does.`
    return `Too many arguments; put quotes around a link or a path with spaces, or see "${name} --help".`
  }
  // Commander suggests nothing for `--VLC` or `--vlc=true`.
  const [, typed = '', value] = /^unknown option '(--[^=']+)(=?)/.exec(problem) ?? []
  const meant = program.options.find(option => option.long === typed.toLowerCase())
  if (meant && value && !meant.required) return `${meant.long} takes no value; write it alone, or leave it out.`
  if (meant) return `Unknown option '${typed}'; did you mean ${meant.long}?`
  const advice = suggestion ? `did you mean ${suggestion.replace(/\)$/, '')}` : `see "${name} --help".`
  return `${problem.charAt(0).toUpperCase()}${problem.slice(1)}; ${advice}`
}

/**
 * Refuses `-vlc` and `–vlc`, which would be read as `-v -l -c` and as a file. A name that is misspelt as well may be
 * a true cluster of short flags, so `maxTypos` is for a command line that has already failed.
 */
function refuseWrongDashes(args: readonly string[], flags: readonly Flag[], maxTypos = 0): void {
  const known = [...spellings(flags), '-h', '--help', '-V', '--version']
  const takesValue = spellings(flags.filter(flag => !flag.isToggle))
  const longNames = known.filter(spelling => spelling.startsWith('--')).map(spelling => spelling.slice(2))

  for (let place = 0; place < args.length && args[place] !== '--'; place++) {
    const [typed = ''] = args[place]?.split('=') ?? []
    if (takesValue.includes(args[place] ?? '')) place++
    const plain = typed.replace(OTHER_DASHES, '-')
    const hasOtherDashes = plain !== typed && !existsSync(typed)
    if (!plain.startsWith('-') || (!hasOtherDashes && !/^-[a-z][a-z-]+$/i.test(typed))) continue
    const word = plain.replace(/^-+/, '')
    const guess = nearest(word, longNames)
    const typos = word.length < MIN_GUESSED_LENGTH ? 0 : hasOtherDashes ? 2 : maxTypos
    const meant = known.includes(plain) ? plain : guess && guess.distance <= typos ? `--${guess.name}` : undefined
    if (meant === undefined) continue
    const fault = hasOtherDashes ? 'has a typographic dash, not a hyphen' : 'needs two dashes'
    throw new UsageError(`'${typed}' ${fault}; did you mean ${meant}?`)
  }
}

export function spellings(flags: readonly Flag[]): string[] {
  return flags.flatMap(({ spec, aliases = [] }) => [spec, ...aliases].join(' ').match(/(?<!\S)-[\w-]+/g) ?? [])
}
