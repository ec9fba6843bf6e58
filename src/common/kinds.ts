// The kinds of value that playhead is given. A kind judges a value in the same way whether it was typed after a flag,
// read from the config file, passed by a program or sent to the API.
import * as is from './guards.js'
import { isWebUrl } from './links.js'
import { KiB } from './units.js'

export interface Kind<T = unknown> {
  /** Completes "must be …". */
  readonly expected: string
  readonly accepts: is.Guard<T>
  /** Gives the value that a text stands for, which `accepts` then judges. Without this, the value is the text. */
  readonly fromText?: (text: string) => unknown
  /** Stands for `expected` where the value is typed as text, if that looks different. */
  readonly typed?: string
  /** JSON Schema, for the OpenAPI document. */
  readonly schema?: Record<string, unknown>
  /** What a list holds. */
  readonly item?: Kind
  /** Splits one typed text into several of a list's items. */
  readonly separator?: RegExp
  /** What an object holds. */
  readonly parts?: Kinds
  /** Whether this text is a path, in which variables are expanded. */
  readonly isPath?: (text: string) => boolean
  /** No message repeats the value. */
  readonly isSecret?: boolean
  /** A release took any value for the option, so a program that passes a wrong one is warned, and not stopped. */
  readonly isLenient?: boolean
}

export type ValueOf<Of> = Of extends Kind<infer T> ? T : never
export type Kinds = Readonly<Record<string, Kind>>

// Text

export const boolean: Kind<boolean> = {
  expected: 'true or false',
  accepts: is.isBoolean,
  fromText: text => (/^(true|yes|on|1)$/i.test(text) ? true : /^(false|no|off|0)$/i.test(text) ? false : undefined),
  schema: { type: 'boolean' }
}

export const text: Kind<string> = {
  ...textThat('a string', () => true),
  fromText: text => text || undefined,
  typed: 'a value'
}

export const secret: Kind<string> = { ...text, isSecret: true }
export const path: Kind<string> = { ...textThat('a path', text => text !== ''), isPath: () => true }
export const pathOrUrl: Kind<string> = { ...path, isPath: text => !isWebUrl(text) }

export const hostAndPort: Kind<string> = {
  ...textThat('a host and port such as 192.0.2.7:6881 or [::1]:6881', text => {
    const port = Number(/^(?:\[[\da-f:.]+\]|[^\s:/[\]]+):(\d{1,5})$/i.exec(text)?.[1])
    return port >= 1 && port <= 65_535
  }),
  // A comma or an @ that was typed is a slip.
  fromText: text => (/^[\w.:[\]-]+$/.test(text) ? text : undefined)
}

/** BCP 47 tags, or the three-letter codes that players take. */
export const languages: Kind<readonly string[]> = {
  ...listOf(
    textThat('a language code such as en, jpn or pt-BR', text =>
      /^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?$/i.test(text)
    )
  ),
  separator: /[\s,]+/
}

export function textThat(expected: string, holds: (text: string) => boolean): Kind<string> {
  return {
    expected,
    accepts: (value): value is string => is.isString(value) && holds(value),
    schema: { type: 'string' }
  }
}

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  const expected = `one of ${choices.join(', ')}`
  return { expected, accepts: is.oneOf(...choices), schema: { type: 'string', enum: choices } }
}

// Numbers

const NUMBER = String.raw`\d+(?:\.\d+)?|\.\d+`
const SIZE = new RegExp(String.raw`^(${NUMBER}) ?(?:([kmgt])(?:i?b)?|b)?$`, 'i')
const DURATION_PART = new RegExp(String.raw`(${NUMBER}) ?(s|min|m|h|d) ?`, 'g')
const SECONDS_IN: Record<string, number> = { s: 1, m: 60, min: 60, h: 3600, d: 86_400 }

export const port = integer(0, 65_535)
export const positive = numberThat('a number above 0', number => number > 0 && number < Infinity)

/** This and the next two may be Infinity. */
export const amount: Kind<number> = {
  expected: 'a number from 0 up',
  accepts: is.isAmount,
  fromText: text => new RegExp(`^(${NUMBER})$`).test(text) && Number(text),
  typed: 'a number such as 2 or 1.5',
  schema: { type: 'number', minimum: 0 }
}

export const rate: Kind<number> = {
  ...amount,
  expected: 'bytes a second, from 0 up',
  fromText: text => (text.toLowerCase() === 'unlimited' ? Infinity : bytesIn(text.replace(/\/s$/, ''))),
  typed: 'bytes a second, such as 500k or 2M, or "unlimited"'
}

/** A bare number cannot be typed, since clients disagree on whether it means seconds or minutes. */
export const duration: Kind<number> = {
  ...amount,
  expected: 'seconds, from 0 up',
  fromText: secondsIn,
  typed: 'a time with its unit, such as 90s, 30m, 1h30m or 7d'
}

export function numberThat(expected: string, holds: (number: number) => boolean): Kind<number> {
  const accepts = (value: unknown): value is number => typeof value === 'number' && holds(value)
  return { expected, accepts, schema: { type: 'number' } }
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Kind<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least} up` : `from ${least} to ${most}`
  return {
    ...numberThat(`a whole number ${range}`, number => Number.isInteger(number) && number >= least && number <= most),
    fromText: text => /^\d+$/.test(text) && Number(text),
    schema: { type: 'integer', minimum: least, maximum: most }
  }
}

/** Bytes. `least` is as it is typed. */
export function size(least: string): Kind<number> {
  return { ...integer(bytesIn(least) ?? 1), fromText: bytesIn, typed: `a size of at least ${least}, such as 2G` }
}

/** `M`, `MB` and `MiB` are the same. */
export function bytesIn(text: string): number | undefined {
  const [, number, prefix] = SIZE.exec(text) ?? []
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0
  const bytes = Math.round(Number(number) * KiB ** power)
  return Number.isSafeInteger(bytes) ? bytes : undefined
}

export function secondsIn(text: string): number | undefined {
  if (text === '' || text.replace(DURATION_PART, '') !== '') return undefined
  const parts = [...text.matchAll(DURATION_PART)]
  return parts.reduce((sum, [, number, unit = 's']) => sum + Number(number) * (SECONDS_IN[unit] ?? 1), 0)
}

// Kinds made of others

export const object: Kind<Record<string, unknown>> = { expected: 'an object', accepts: is.isObject }

export function optional<T>(kind: Kind<T>): Kind<T | undefined> {
  return { ...kind, accepts: is.optional(kind.accepts) }
}

export function listOf<T>(item: Kind<T>): Kind<readonly T[]> {
  const schema = { type: 'array', items: item.schema }
  return { expected: `a list, each ${item.expected}`, accepts: is.listOf(item.accepts), item, schema }
}

export function shaped<T>(parts: { [Name in keyof T]-?: Kind<T[Name]> }): Kind<T> & { parts: Kinds } {
  const entries = Object.entries<Kind>(parts)
  return {
    expected: `{ ${Object.keys(parts).join(', ')} }`,
    accepts: (value): value is T => is.isObject(value) && entries.every(([name, part]) => part.accepts(value[name])),
    parts
  }
}

/** `kind`, or else what only a program can pass. */
export function or<A, B>(kind: Kind<A>, other: Kind<B>): Kind<A | B> {
  const [expected, typed] = [`${kind.expected}, or ${other.expected}`, kind.typed ?? kind.expected]
  return { ...other, ...kind, expected, typed, accepts: is.either(kind.accepts, other.accepts) }
}

export function exactly<const T>(only: T): Kind<T> {
  return { expected: String(only), accepts: (value): value is T => value === only }
}
