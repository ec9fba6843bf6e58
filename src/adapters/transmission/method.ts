import { isDeepStrictEqual } from 'node:util'
import * as z from 'zod'
import type { App } from '../../app/app.js'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Client } from '../../engine/index.js'
import { validate } from '../../http/request.js'
import type { TorrentIds } from './torrent-ids.js'

export interface Call {
  readonly app: App
  readonly client: Client
  readonly ids: TorrentIds
  readonly sessionId: string
  readonly signal: AbortSignal
}

export type Arguments = Readonly<Record<string, unknown>>

/** Gives the response's arguments. The message of what it throws is the result. */
export type Method = (given: Arguments, call: Call) => Promise<object | undefined> | object | undefined

const MAX_NAMED = 10
/** Transmission's speeds are in these. */
export const KB = 1000

/** Transmission takes 0 and 1 too. */
export const flag = z.union([z.boolean(), z.literal([0, 1])], 'expected true or false').transform(Boolean)
export const amount = z.number().nonnegative()

/** Says why an argument that cannot be obeyed must not pass, or nothing if passing over it does no harm. */
export type Objection = (name: string, value: unknown) => string | undefined

interface Unobeyed {
  /** What is in force, for each torrent that is meant. */
  inForce?: (name: string) => readonly unknown[]
  objection?: Objection
}

/**
 * Remotes send back whole forms. So an argument that the schema lacks is passed over, as Transmission does with one that it
 * does not know, and gets a warning if it asks for a change. Only one that matters for privacy or data is refused.
 */
export function readArguments<Known>(
  given: Arguments,
  schema: z.ZodType<Known> & { shape: object },
  { app }: Call,
  { inForce = () => [], objection }: Unobeyed = {}
): Known {
  // Flood sends null for a field that was left empty.
  const entries = Object.entries(given).filter(([name, value]) => value !== null || name === 'ids')
  const known = validate(Object.fromEntries(entries), schema, 'arguments')
  const passedOver = entries.flatMap(([name, value]) => {
    if (Object.hasOwn(schema.shape, name)) return []
    const values = inForce(name)
    const isSame = (other: unknown): boolean =>
      isDeepStrictEqual(other, typeof other === 'boolean' ? flag.safeParse(value).data : value)
    if (values.length > 0 && values.every(isSame)) return []
    const shown = `"${printable(name.slice(0, 80))}"`
    // Transmission 4.1 has other spellings, and whoever uses those means what they say.
    const spelt = name.replaceAll('_', '-')
    const isRespelt = spelt !== name && (Object.hasOwn(schema.shape, spelt) || objection?.(spelt, value) !== undefined)
    const reason = isRespelt ? `write "${spelt}"` : objection?.(name, value)
    if (reason !== undefined) throw unsupported(`setting ${shown} this way; ${reason}`)
    return [shown]
  })
  if (passedOver.length > 0) {
    const names = passedOver.slice(0, MAX_NAMED).join(', ')
    app.warn(new PlayheadError('UNSUPPORTED', `A remote has asked for ${names}, which playhead passes over.`))
  }
  return known
}

export function unsupported(what: string): PlayheadError {
  return new PlayheadError('UNSUPPORTED', `playhead does not support ${what}.`)
}

/** Transmission's dates are whole seconds, and 0 is never. */
export function dateOf(milliseconds = 0): number {
  return Math.floor(milliseconds / 1000)
}
