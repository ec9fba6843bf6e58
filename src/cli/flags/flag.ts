/** Turns text into a value, or throws a BadValue. */
export type Parser<T> = (text: string) => T

/** The message completes "--flag needs ...", such as "a port from 0 to 65535". */
export class BadValue extends Error {}

/** One setting. It is declared once, and read with its type from wherever it was given: see Settings. */
export interface Flag<T = unknown> {
  /** The long name, without dashes or `no-`: `dht` for `--no-dht`. */
  readonly name: string
  /** As the help shows it: `-p, --port <port>`. */
  readonly spec: string
  readonly help: string
  readonly kind: 'toggle' | 'value' | 'list'
  /** Other spellings, left out of the help: `['-f, --path <folder>']`. */
  readonly aliases: readonly string[]
  /** Its value is never repeated in a message. */
  readonly secret?: boolean
  /** Takes every text that was given, in order. A toggle is given as `true` or `false`. */
  read(texts: readonly string[]): T
}

/** Flags under one heading of the help. */
export interface FlagGroup {
  /** Without one, the flags are accepted but left out of the help. */
  readonly title?: string
  readonly flags: Readonly<Record<string, Flag>>
}

/** `--memory` is false until it is given. `--no-dht` is the setting `dht`, true until it is given. */
export function toggle(spec: string, help: string): Flag<boolean> {
  const byDefault = spec.includes('--no-')
  return { ...named(spec, help), kind: 'toggle', read: texts => texts.map(parseBoolean).at(-1) ?? byDefault }
}

/** The last one given wins. */
export function value<T>(spec: string, help: string, parse: Parser<T>): Flag<T | undefined> {
  return { ...named(spec, help), kind: 'value', read: texts => texts.map(text => parse(text)).at(-1) }
}

/** May be given several times. */
export function list<T>(spec: string, help: string, parse: Parser<T>): Flag<T[]> {
  return { ...named(spec, help), kind: 'list', read: texts => texts.map(text => parse(text)) }
}

export function withAliases<T>(flag: Flag<T>, ...aliases: string[]): Flag<T> {
  return { ...flag, aliases }
}

function named(spec: string, help: string): Pick<Flag, 'name' | 'spec' | 'help' | 'aliases'> {
  const name = /--(?:no-)?([a-z-]+)/.exec(spec)?.[1]
  if (name === undefined) throw new TypeError(`The flag "${spec}" has no long name.`)
  return { name, spec, help, aliases: [] }
}

function parseBoolean(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true
  if (/^(false|no|off|0)$/i.test(text)) return false
  throw new BadValue('true or false')
}
