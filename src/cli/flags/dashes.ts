// Flags that were typed with one dash too few, or whose dashes a word processor has replaced.
import { existsSync } from 'node:fs'
import { nearest } from '../../common/unknown-options.js'
import { UsageError } from '../usage-error.js'
import type { Flag } from './flag.js'

const OTHER_DASHES = /[\u2010-\u2015\u2212\ufe58\ufe63\uff0d]/g
const LEAST_GUESSED_LENGTH = 3

/**
 * Refuses `-vlc` and `–vlc`, which would be read as `-v -l -c` and as a file. A name that is misspelt as well may be
 * a true cluster of short flags, so `mostTypos` is for a command line that has already failed.
 */
export function refuseWrongDashes(args: readonly string[], flags: readonly Flag[], mostTypos = 0): void {
  const spellings = (some: readonly Flag[]): string[] =>
    some.flatMap(flag => [flag.spec, ...flag.aliases]).flatMap(spec => spec.match(/(?<!\S)-[\w-]+/g) ?? [])
  const known = [...spellings(flags), '-h', '--help', '-V', '--version']
  const takesValue = spellings(flags.filter(({ kind }) => kind !== 'toggle'))
  const longNames = known.filter(spelling => spelling.startsWith('--')).map(spelling => spelling.slice(2))

  for (let place = 0; place < args.length && args[place] !== '--'; place++) {
    const [typed = ''] = args[place]?.split('=') ?? []
    if (takesValue.includes(args[place] ?? '')) place++
    const plain = typed.replace(OTHER_DASHES, '-')
    const hasOtherDashes = plain !== typed && !existsSync(typed)
    if (!plain.startsWith('-') || (!hasOtherDashes && !/^-[a-z][a-z-]+$/i.test(typed))) continue
    const word = plain.replace(/^-+/, '')
    const guess = nearest(word, longNames)
    const typos = word.length < LEAST_GUESSED_LENGTH ? 0 : hasOtherDashes ? 2 : mostTypos
    const meant = known.includes(plain) ? plain : guess && guess.distance <= typos ? `--${guess.name}` : undefined
    if (meant === undefined) continue
    const fault = hasOtherDashes ? 'has a typographic dash, not a hyphen' : 'needs two dashes'
    throw new UsageError(`'${typed}' ${fault}; did you mean ${meant}?`)
  }
}
