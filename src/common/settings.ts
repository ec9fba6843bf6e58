import * as kind from './kinds.js'

export const order = kind.oneOf('rarest', 'sequential', 'strict')

/** How pieces without a near deadline are fetched. `strict` starts a piece only when the last is verified. */
export type Order = kind.ValueOf<typeof order>

/** How far ahead of a reader to fetch. */
export type ReadAhead = { bytes: number } | { seconds: number }

export const readAhead: kind.Kind<ReadAhead> = {
  expected: '{"seconds": N} or {"bytes": N}',
  accepts: (given): given is ReadAhead =>
    kind.object.accepts(given) &&
    'bytes' in given !== 'seconds' in given &&
    kind.positive.accepts(given.bytes ?? given.seconds),
  // `2m` could be minutes or mebibytes, and `30` seconds or bytes, so both are refused.
  fromText(text) {
    const [seconds, bytes] = [kind.secondsIn(text), /\d$/.test(text) ? undefined : kind.bytesIn(text)]
    return seconds ? !bytes && { seconds } : { bytes }
  },
  typed: 'a time such as 30s or 2min, or a size such as 64MiB',
  parts: { seconds: kind.optional(kind.positive), bytes: kind.optional(kind.positive) },
  schema: {
    anyOf: ['seconds', 'bytes'].map(unit => ({
      type: 'object',
      properties: { [unit]: { type: 'number', exclusiveMinimum: 0 } },
      required: [unit],
      additionalProperties: false
    }))
  }
}

export const DEFAULT_PRIORITY = 4
/** The deadline for what may be needed at any moment: behind all that is due, and ahead of all that is not. */
export const LAST_DEADLINE = Number.MAX_VALUE

/** What can be set for a torrent at any time, even before its metadata has come. */
export interface Settings {
  order: Order
  readAhead: ReadAhead
  onlyAhead: boolean
  paused: boolean
}
