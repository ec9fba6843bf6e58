// Checks what a program passes, which may be untyped.
import { inspect } from 'node:util'
import leven from 'leven'
import { PlayheadError } from './errors.js'
import { isObject } from './guards.js'
import { type Kind, object } from './kinds.js'
import { printable } from './printable.js'

export function check<T>(name: string, kind: Kind<T>, value: unknown): asserts value is T {
  if (!kind.accepts(value)) throw refusal(name, kind, value)
}

/** Names the item or the part that is wrong, if it is one of those. */
function refusal(name: string, { expected, item, parts = {}, isSecret }: Kind, value: unknown): PlayheadError {
  if (item && Array.isArray(value)) {
    const place = value.findIndex(each => !item.accepts(each))
    if (place >= 0) return refusal(`${name}[${place}]`, item, value[place])
  } else if (isObject(value)) {
    const [key, part] = Object.entries(parts).find(([key, part]) => !part.accepts(value[key])) ?? []
    if (key && part) return refusal(`${name}.${key}`, part, value[key])
  }
  return isSecret
    ? new PlayheadError('INVALID_ARGUMENT', `${name} must be ${expected}.`)
    : invalid(name, expected, value)
}

export function invalid(name: string, expected: string, value: unknown): PlayheadError {
  const shown = inspect(value, { breakLength: Infinity })
  return new PlayheadError('INVALID_ARGUMENT', `${name} must be ${expected}, not ${printable(shown.slice(0, 80))}.`)
}

/** What webtorrent, torrent-stream and the JSON API call our options. */
const OTHER_NAMES = new Map([
  ['path', 'dir'],
  ['announce', 'trackers'],
  ['torrentPort', 'peerPort'],
  ['maxConns', 'maxPeers'],
  ['connections', 'maxPeers'],
  ['strategy', 'order'],
  ['urlList', 'webSeeds'],
  ['labels', 'annotations.labels'],
  ['downloadLimit', 'limits.download'],
  ['uploadLimit', 'limits.upload']
])

/** For each option, its kind, or `true` if it is checked where it is used. */
export type KnownOptions = Readonly<Record<string, Kind | true>>

/**
 * Throws if an option has a wrong value. Gives a warning for each that `taker` does not have, since refusing those
 * would break programs that run today.
 */
export function checkOptions(taker: string, options: unknown, known: KnownOptions): PlayheadError[] {
  check('The options', object, options)
  const wrong = Object.entries(known).flatMap(([name, kind]) => {
    if (kind === true || options[name] === undefined || kind.accepts(options[name])) return []
    const error = refusal(name, kind, options[name])
    if (!kind.isLenient) throw error
    return [error]
  })
  return [...wrong, ...unknownOptions(taker, options, known, '')]
}

function unknownOptions(taker: string, options: object, known: KnownOptions, prefix: string): PlayheadError[] {
  return Object.entries(options).flatMap(([name, value]: [string, unknown]) => {
    const kind = Object.hasOwn(known, name) ? known[name] : undefined
    if (kind === true || value === undefined) return []
    if (kind) return kind.parts && isObject(value) ? unknownOptions(taker, value, kind.parts, `${name}.`) : []
    const ours = OTHER_NAMES.get(name)
    const meant =
      ours && Object.hasOwn(known, ours.replace(/\..*/, '')) ? ours : nearest(name, Object.keys(known))?.name
    const message = `${taker} has no option "${printable(prefix + name)}", so it is ignored; the nearest is "${prefix}${meant}".`
    return [new PlayheadError('INVALID_ARGUMENT', message)]
  })
}

/** A name that holds the word, or is held in it, counts as half as far: `upload` for `uploadLimit`. */
export function nearest(word: string, names: readonly string[]): { name: string; distance: number } | undefined {
  const typed = word.toLowerCase().slice(0, 100)
  const ranked = names.map(name => {
    const known = name.toLowerCase()
    const distance = leven(typed, known)
    return { name, distance, rank: typed.includes(known) || known.includes(typed) ? distance / 2 : distance }
  })
  return ranked.sort((a, b) => a.rank - b.rank)[0]
}

interface Warner {
  emit(event: 'warning', warning: PlayheadError): boolean
}

/** Waits for the caller to add its listeners. If it adds none, the mistake is still shown, as Node shows its own. */
export function warnCaller(emitter: Warner, warnings: readonly PlayheadError[]): void {
  for (const warning of warnings) {
    process.nextTick(() => {
      if (!emitter.emit('warning', warning)) process.emitWarning(warning.message, 'PlayheadWarning')
    })
  }
}
