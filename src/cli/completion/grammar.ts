// What may be typed after `playhead`, read from the commands and their flags, in a form that suits every shell.
import { isString, listOf } from '../../common/guards.js'
import { type Flag, toggle } from '../../settings/entry.js'
import { GROUPS } from '../../settings/table.js'
import { spellings } from '../command-line.js'
import type { Command, CommandEntry } from '../command.js'

/** What is offered for a value: one of the shell's own lists, nothing, or these words. */
export type Offer = 'files' | 'folders' | 'programs' | 'nothing' | readonly string[]

export interface Value {
  /** Its placeholder, without the brackets. */
  name: string
  offer: Offer
  isOptional: boolean
  repeats: boolean
}

export interface FlagSyntax {
  /** With their dashes: `-p` and `--port`. */
  names: readonly string[]
  help: string
  value: Value | undefined
  /** As in the help, it is not offered, but its value is completed once it has been typed. */
  isHidden: boolean
}

export interface CommandSyntax {
  name: string
  summary: string
  flags: readonly FlagSyntax[]
  operand: Value | undefined
}

/** The first is the command that runs when none is named. */
export type Grammar = readonly CommandSyntax[]

/** commander adds these itself. */
const BUILT_IN = {
  title: 'General',
  flags: { help: toggle('-h, --help', 'print this help'), version: toggle('-V, --version', 'print the version') }
}

export async function grammarOf(entries: readonly CommandEntry[]): Promise<Grammar> {
  const commands = await Promise.all(entries.map(async entry => syntaxOf(entry, (await entry.load()).command)))
  const operand = { name: 'command', offer: entries.map(({ name }) => name), isOptional: true, repeats: false }
  return [...commands, { name: 'help', summary: "Print a command's help.", flags: [], operand }]
}

/** The flags that are followed by a value, which must not be taken for a command or an operand. */
export function valueFlags({ flags }: CommandSyntax): string[] {
  return flags.flatMap(({ names, value }) => (value ? names : []))
}

/** One word, for bash or zsh. */
export function quoted(text: string): string {
  return `'${text.replaceAll("'", String.raw`'\''`)}'`
}

function syntaxOf({ name, summary }: CommandEntry, { groups, operands, choices }: Command): CommandSyntax {
  const flags = [...groups, GROUPS.general, BUILT_IN].flatMap(group =>
    Object.values<Flag>(group.flags).flatMap(flag =>
      [flag.spec, ...(flag.aliases ?? [])].map(spec => ({
        names: spellings([{ ...flag, spec, aliases: [] }]),
        help: flag.help,
        value: flag.isToggle ? undefined : flagValue(flag, spec),
        isHidden: group.title === undefined || spec !== flag.spec
      }))
    )
  )
  const [placeholder] = Object.keys(operands)
  const operand = placeholder === undefined ? undefined : valueIn(placeholder)
  return { name, summary, flags, operand: operand && { ...operand, offer: choices ?? operand.offer } }
}

function flagValue({ kind }: Flag, spec: string): Value {
  const value = valueIn(spec)
  const { schema, isPath } = kind.item ?? kind
  const choices = schema?.enum
  const offer = listOf(isString)(choices) ? choices : isPath && value.offer === 'nothing' ? 'files' : value.offer
  return { ...value, offer, repeats: kind.item !== undefined }
}

/** From a placeholder in commander's notation, such as `<torrent...>` or `[name]`. */
function valueIn(spec: string): Value {
  const [, bracket, name = '', dots] = /([<[])(.*?)(\.{3})?[>\]]/.exec(spec) ?? []
  return { name, offer: offerFor(name), isOptional: bracket === '[', repeats: dots !== undefined }
}

function offerFor(placeholder: string): Offer {
  if (/\b(torrent|link|file|path)\b/.test(placeholder)) return 'files'
  return placeholder === 'folder' ? 'folders' : placeholder === 'command' ? 'programs' : 'nothing'
}
