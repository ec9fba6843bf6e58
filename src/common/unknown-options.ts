import leven from 'leven'
import { PlayheadError } from './errors.js'
import { printable } from './printable.js'

/** Every option by name, so that the compiler notices one that is left out. An object lists the options inside it. */
export type OptionNames<Options> = Record<keyof Options, true | Record<string, true>>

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

/** A warning for each option that `taker` does not have. Refusing them would break programs that run today. */
export function unknownOptions(
  taker: string,
  options: object,
  known: Record<string, true | Record<string, true>>,
  prefix = ''
): PlayheadError[] {
  return Object.entries(options).flatMap(([name, value]: [string, unknown]) => {
    const inner = Object.hasOwn(known, name) ? known[name] : undefined
    if (inner === true || value === undefined) return []
    if (inner) return value instanceof Object ? unknownOptions(taker, value, inner, `${name}.`) : []
    const ours = OTHER_NAMES.get(name)
    const meant =
      ours && Object.hasOwn(known, ours.replace(/\..*/, '')) ? ours : nearest(name, Object.keys(known))?.name
    const message = `${taker} has no option "${printable(prefix + name)}", so it is ignored; the nearest is "${prefix}${meant}".`
    return [new PlayheadError('INVALID_ARGUMENT', message)]
  })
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
