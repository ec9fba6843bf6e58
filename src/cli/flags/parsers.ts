import { isWebUrl } from '../../common/links.js'
import { KiB } from '../../common/units.js'
import type { ReadAhead } from '../../engine/index.js'
import { parseNameServer, parseProxy } from '../../net/route.js'
import { BadValue, type Parser } from './flag.js'
import { typedPath } from './paths.js'

export const NONE = 'none'

const NUMBER = String.raw`\d+(?:\.\d+)?|\.\d+`
const SIZE = new RegExp(String.raw`^(${NUMBER}) ?(?:([kmgt])(?:i?b)?|b)?$`, 'i')
const DURATION_PART = new RegExp(String.raw`(${NUMBER}) ?(s|min|m|h|d) ?`, 'g')
const SECONDS_IN: Record<string, number> = { s: 1, m: 60, min: 60, h: 3600, d: 86_400 }

export function text(given: string): string {
  if (given === '') throw new BadValue('a value')
  return given
}

/** Absolute. A shell leaves the `~` of `--dir=~/Films` alone, and a config file has no shell. */
export function path(given: string): string {
  if (given === '') throw new BadValue('a path')
  return typedPath(given)
}

export function pathOrUrl(given: string): string {
  return isWebUrl(given) ? given : path(given)
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Parser<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `from ${least} up` : `from ${least} to ${most}`
  return given => {
    if (!/^\d+$/.test(given) || Number(given) < least || Number(given) > most) {
      throw new BadValue(`a whole number ${range}`)
    }
    return Number(given)
  }
}

export const port = integer(0, 65_535)

export function decimal(given: string): number {
  if (!new RegExp(`^(${NUMBER})$`).test(given)) throw new BadValue('a number such as 2 or 1.5')
  return Number(given)
}

export function oneOf<const T extends string>(...choices: T[]): Parser<T> {
  return given => {
    const choice = choices.find(candidate => candidate === given)
    if (choice === undefined) throw new BadValue(`one of ${choices.join(', ')}`)
    return choice
  }
}

/** `host:port`, or `[address]:port` for IPv6. */
export function hostAndPort(given: string): string {
  const number = Number(/^(?:\[[\da-f:.]+\]|[\w.-]+):(\d+)$/i.exec(given)?.[1])
  if (!(number >= 1 && number <= 65_535)) throw new BadValue('a host and port such as 192.0.2.7:6881 or [::1]:6881')
  return given
}

export function proxy(given: string): string {
  if (given === NONE || parseProxy(given)) return given
  throw new BadValue('socks5://[user:password@]host:port, or the same with http://')
}

export function nameServer(given: string): string {
  if (given === NONE || parseNameServer(given)) return given
  throw new BadValue('an IP address such as 192.0.2.53, with or without a port')
}

/** Bytes, above zero. `M`, `MB` and `MiB` are the same. */
export function size(given: string): number {
  const bytes = bytesIn(given)
  if (!bytes) throw new BadValue('a size such as 64MiB or 2G')
  return bytes
}

/** Bytes a second. `unlimited` is Infinity. */
export function rate(given: string): number {
  const bytes = given.toLowerCase() === 'unlimited' ? Infinity : bytesIn(given.replace(/\/s$/, ''))
  if (bytes === undefined) throw new BadValue('bytes a second, such as 500k or 2M, or "unlimited"')
  return bytes
}

/** Seconds. A bare number is refused, since clients disagree on whether it means seconds or minutes. */
export function duration(given: string): number {
  const seconds = secondsIn(given)
  if (seconds === undefined) throw new BadValue('a time with its unit, such as 90s, 30m, 1h30m or 7d')
  return seconds
}

/** `2m` could be minutes or mebibytes, and `30` seconds or bytes, so both are refused. */
export function readAhead(given: string): ReadAhead {
  const seconds = secondsIn(given)
  const bytes = /\d$/.test(given) ? undefined : bytesIn(given)
  if (seconds && !bytes) return { seconds }
  if (bytes && !seconds) return { bytes }
  throw new BadValue('a time such as 30s or 2min, or a size such as 64MiB')
}

export function bytesIn(given: string): number | undefined {
  const [, number, prefix] = SIZE.exec(given) ?? []
  const power = prefix ? 'kmgt'.indexOf(prefix.toLowerCase()) + 1 : 0
  const bytes = Math.round(Number(number) * KiB ** power)
  return Number.isSafeInteger(bytes) ? bytes : undefined
}

function secondsIn(given: string): number | undefined {
  if (given === '' || given.replace(DURATION_PART, '') !== '') return undefined
  const parts = [...given.matchAll(DURATION_PART)]
  return parts.reduce((sum, [, number, unit = 's']) => sum + Number(number) * (SECONDS_IN[unit] ?? 1), 0)
}
