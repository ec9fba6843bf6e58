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

/** Transmission takes 0 and 1 too. */
export const flag = z.union([z.boolean(), z.literal([0, 1])], 'expected true or false').transform(Boolean)
export const amount = z.number().nonnegative()

/**
 * Remotes send back whole forms, so an argument that the schema lacks passes if it only repeats what is in force,
 * according to each of `inForce`. Any other is refused.
 */
export function readArguments<Known>(
  given: Arguments,
  schema: z.ZodType<Known> & { shape: object },
  inForce: (name: string) => readonly unknown[] = () => []
): Known {
  for (const [name, value] of Object.entries(given)) {
    if (Object.hasOwn(schema.shape, name)) continue
    const values = inForce(name)
    const isSame = (other: unknown): boolean =>
      isDeepStrictEqual(other, typeof other === 'boolean' ? flag.safeParse(value).data : value)
    if (values.length === 0 || !values.every(isSame))
      throw unsupported(`setting "${printable(name.slice(0, 80))}" this way`)
  }
  return validate(given, schema, 'arguments')
}

export function unsupported(what: string): PlayheadError {
  return new PlayheadError('UNSUPPORTED', `playhead does not support ${what}.`)
}

/** Transmission's dates are whole seconds, and 0 is never. */
export function dateOf(milliseconds = 0): number {
  return Math.floor(milliseconds / 1000)
}
