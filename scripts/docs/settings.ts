// The manual's tables of flags and of the library's options, from the table of settings.
import fs from 'node:fs'
import { inspect } from 'node:util'
import { variableFor } from '../../src/cli/settings/sources.js'
import type { Entry, Flag, Taker } from '../../src/settings/entry.js'
import { entriesOf, GROUPS } from '../../src/settings/table.js'

const TABLE = new URL('../../src/settings/table.ts', import.meta.url)
const COMMENTED_ENTRY = /\/\*\*((?:(?!\*\/).)+)\*\/\s+(\w+): /gs

export function flagRows(): string[][] {
  const rows = Object.values(GROUPS).flatMap(({ title, flags }, place, groups) => [
    ...(groups[place - 1]?.title === title ? [] : [[`**${title}**`, '', '']]),
    ...Object.entries<Flag>(flags).map(([key, flag]) => [
      code(flag.spec),
      code(variableFor(flag.name) + (flag.isToggle ? `=${String(!flag.default)}` : '')),
      effect(key, flag)
    ])
  ])
  return [['flag', 'variable, for `serve`', 'effect'], ...rows]
}

export function optionRows(taker: Taker): string[][] {
  const source = fs.readFileSync(TABLE, 'utf8').split('export const SETTINGS')[0] ?? ''
  const comments = new Map([...source.matchAll(COMMENTED_ENTRY)].map(([, text = '', key]) => [key, text]))
  const rows = entriesOf(taker).map(([key, entry]) => {
    const meaning = comments.get(key)?.replace(/\s*\n\s*\*/g, '') ?? ('help' in entry ? entry.help : '')
    return [code(key), entry.kind.expected, defaultOf(entry), meaning.trim()]
  })
  return [['option', 'takes', 'default', 'meaning'], ...rows]
}

function effect(key: string, flag: Flag): string {
  const isUnsaid = !flag.isToggle && defaultOf(flag) !== '' && !flag.help.includes('default')
  return [
    flag.help.replace(/--[\w-]+|\w+:\/\/\S*/g, code) + (isUnsaid ? ` (default: ${defaultOf(flag)})` : ''),
    flag.aliases && `also ${flag.aliases.map(code).join(', ')}`,
    flag.changeable && `${code(key)} in the API`,
    flag.everyCommand && '**every command**'
  ]
    .filter(Boolean)
    .join('; ')
}

function defaultOf({ default: value, kind }: Entry): string {
  if (value === undefined || kind.item) return ''
  return value === Infinity ? 'no limit' : code(inspect(value))
}

function code(text: string): string {
  return `\`${text}\``
}
