// What the library's calls take besides settings, and what a caller may pass but most likely did not mean.
import { type Annotations, isLabel, LABEL_RULE, MAX_LABELS, MAX_LENGTHS } from '../common/annotations.js'
import { check, invalid } from '../common/check.js'
import { PlayheadError } from '../common/errors.js'
import { isIndex, isObject, isString, listOf } from '../common/guards.js'
import * as kind from '../common/kinds.js'
import { SEED_LIMITS, type SeedLimitName, SPEED_LIMITS, type SpeedLimitName } from '../common/limits.js'
import type { TimelinePoint } from '../common/timeline.js'
import { KiB } from '../common/units.js'
import type { CreateOptions } from '../metainfo/create.js'
import { isParsedTorrent, linkOrFileOf } from '../metainfo/parsed-torrent.js'
import { MAX_TRACKERS, trackerUrls } from '../metainfo/urls.js'
import { kindsOf, type OptionsOf, SETTINGS } from '../settings/table.js'
import { isFilePath } from '../storage/files/names.js'
import { withChanges } from './manage/client-settings.js'
import type { Abortable, AddOptions, ByteRange, ClientOptions, Limits } from './options.js'

export const PRIORITY = kind.integer(0, 7)
export const DEADLINE = kind.numberThat('a number of milliseconds', Number.isFinite)

const SIGNAL = kind.optional({ expected: 'an AbortSignal', accepts: value => value instanceof AbortSignal })

export function selection(fileCount = Number.MAX_SAFE_INTEGER + 1): kind.Kind<'all' | 'none' | readonly number[]> {
  return kind.or(kind.oneOf('all', 'none'), kind.listOf(kind.integer(0, fileCount - 1)))
}

export const ADD_OPTIONS = {
  ...kindsOf('torrent'),
  allowPaths: kind.boolean,
  mayFallBack: kind.boolean,
  cookies: { ...kind.textThat('one line such as a=1; b=2', text => /^[\t -~]*$/.test(text)), isSecret: true },
  publicOnly: kind.boolean,
  annotations: true,
  dir: kind.path,
  select: selection(),
  paused: kind.boolean,
  readOnly: kind.boolean,
  ownFiles: kind.boolean,
  imported: kind.shaped({
    addedAt: kind.optional(kind.integer(0)),
    downloaded: kind.optional(kind.integer(0)),
    uploaded: kind.optional(kind.integer(0)),
    priorities: kind.optional(kind.listOf(PRIORITY)),
    renamed: kind.optional(
      kind.listOf({
        expected: "a file's index, and a path inside the folder",
        accepts: (file): file is object => isObject(file) && isIndex(file.index) && isFilePath(file.path)
      })
    )
  }),
  trackers: kind.listOf(kind.textThat('a URL', text => URL.canParse(text))),
  signal: SIGNAL
} satisfies Record<Exclude<keyof AddOptions, keyof OptionsOf<'torrent'>>, kind.Kind | true>

export const SEED_OPTIONS = {
  format: true,
  trackers: true,
  webSeeds: true,
  private: true,
  pieceLength: true,
  comment: true,
  confined: true,
  onProgress: true,
  peers: kind.listOf(kind.hostAndPort),
  signal: SIGNAL
} satisfies Record<keyof CreateOptions | 'peers', kind.Kind | true>

/** Gives them as they are kept, once each. `before` is the list that they replace, which may be over the limit already. */
export function checkTrackers(urls: readonly string[], before: readonly string[] = []): string[] {
  check('The trackers', kind.listOf(kind.text), urls)
  // The URL is not quoted, since it may hold a passkey.
  if (urls.some(url => trackerUrls([url]).length === 0)) {
    throw new PlayheadError(
      'INVALID_ARGUMENT',
      "A tracker's URL must start with http://, https://, udp://, ws:// or wss://, and name a host."
    )
  }
  const trackers = trackerUrls(urls)
  if (trackers.length > Math.max(MAX_TRACKERS, before.length)) {
    throw new PlayheadError('LIMIT_EXCEEDED', `A torrent uses at most ${MAX_TRACKERS} trackers; remove some first.`)
  }
  return trackers
}

export function readSource(source: unknown): string | Uint8Array {
  if (typeof source === 'string' || source instanceof Uint8Array) return source
  if (isParsedTorrent(source)) return linkOrFileOf(source)
  throw invalid('The torrent', "a link, a path, a .torrent's bytes or the awaited result of parse-torrent", source)
}

export function checkAbortable(options: Abortable): void {
  check('The options', kind.object, options)
  check('signal', SIGNAL, options.signal)
}

export function checkTimeline(points: readonly TimelinePoint[], length: number): void {
  check('timeline', kind.listOf<object>(kind.object), points)
  let previous = { time: 0, offset: 0 }
  for (const point of points) {
    const rises = point.time >= previous.time && point.offset >= previous.offset
    if (!rises || !Number.isFinite(point.time) || point.offset > length) {
      throw invalid('Each point of a timeline', 'within the file and no earlier than the last', point)
    }
    previous = point
  }
  if (previous.time === 0 || previous.offset !== length) {
    throw invalid('The last point of a timeline', `the duration, at offset ${length}`, previous)
  }
}

/** Gives the range with an exclusive end. An end past the file stops at its last byte. */
export function resolveRange(range: ByteRange, length: number): { start: number; end: number } {
  check('The options', kind.object, range)
  const { start = 0, end = Infinity } = range
  check('start', kind.integer(0, length), start)
  if (end !== Infinity) check('end', kind.integer(start), end)
  return { start, end: Math.min(length, end + 1) }
}

export function seedLimitWarnings(options: ClientOptions): PlayheadError[] {
  if (!SEED_LIMITS.some(name => options[name] === 0)) return []
  const message = 'A ratio or a seed time of 0 stops seeding at once; for no limit, leave it out.'
  return [new PlayheadError('INVALID_ARGUMENT', message)]
}

/** Other clients count their limits in kilobytes, so a number under this was probably meant as those. */
const MIN_LIKELY_RATE = 8 * KiB

/** For limits that are about to change from `before`. Other clients read 0 as no limit. */
export function limitWarnings(limits: Partial<Limits>, before?: Limits): PlayheadError[] {
  return (['download', 'upload'] as const).flatMap(direction => {
    const rate = limits[direction]
    if (rate === undefined || rate === before?.[direction] || rate >= MIN_LIKELY_RATE) return []
    const message =
      rate === 0
        ? `The ${direction} limit is 0, which stops all ${direction}ing; for no limit, leave it out or make it "unlimited" (Infinity in the library, null in the JSON API).`
        : `The ${direction} limit is only ${rate} bytes a second; for kilobytes, write ${rate}k (${rate * KiB} in the library and the JSON API).`
    return [new PlayheadError('INVALID_ARGUMENT', message)]
  })
}

/** Throws what `annotate`, `setSeedLimits` and `setSpeedLimits` would, for a caller that makes several changes or none. */
export function checkRecordChanges(
  annotations: Partial<Annotations> = {},
  seedLimits: unknown = {},
  speedLimits: unknown = {}
): void {
  annotated(undefined, annotations)
  withChanges<SeedLimitName, number>(SETTINGS, SEED_LIMITS, undefined, seedLimits)
  withChanges<SpeedLimitName, number>(SETTINGS, SPEED_LIMITS, undefined, speedLimits)
}

/** Applies the changes that are given, or throws. An empty text clears its field. */
export function annotated(before: Annotations | undefined, changes: Partial<Annotations>): Annotations {
  check<object>('The annotations', kind.object, changes)
  const after: Annotations = { ...before, labels: tidyLabels(changes.labels ?? before?.labels ?? []) }
  for (const field of ['title', 'poster', 'appData'] as const) {
    const text: unknown = changes[field]
    if (text === undefined) continue
    if (!isString(text) || text.length > MAX_LENGTHS[field])
      throw invalid(field, `a string of up to ${MAX_LENGTHS[field]} characters`, text)
    after[field] = text || undefined
  }
  return after
}

function tidyLabels(labels: unknown): string[] {
  if (!listOf(isString)(labels) || labels.length > MAX_LABELS)
    throw invalid('labels', `a list of up to ${MAX_LABELS} strings`, labels)
  const wrong = labels.find(label => !isLabel(label))
  if (wrong !== undefined) throw invalid('A label', LABEL_RULE, wrong)
  return [...new Set(labels.map(label => label.trim()))]
}
