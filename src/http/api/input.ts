import type { Request } from 'express'
import type * as z from 'zod'
import { printable } from '../../common/printable.js'
import { readBody } from '../body.js'
import { HttpError } from '../errors.js'
import { LIMITS } from '../limits.js'

export const TORRENT_TYPE = 'application/x-bittorrent'

export async function readJson<Body>(request: Request, schema: z.ZodType<Body>): Promise<Body> {
  // No form can send this type, so another page cannot send it without a preflight.
  if (!request.is('application/json')) {
    throw new HttpError(415, 'INVALID_ARGUMENT', 'Send a JSON body, with "Content-Type: application/json".')
  }
  // An app in which the router is mounted may have parsed the body already.
  const json: unknown = request.readableEnded ? request.body : parseJson(await readBody(request, LIMITS.jsonBytes))
  return validate(json, schema, 'body')
}

export function readTorrentFile(request: Request): Promise<Buffer> {
  return readBytes(request, LIMITS.torrentFileBytes)
}

export async function readBytes(request: Request, limit: number): Promise<Buffer> {
  const parsed: unknown = request.body
  return Buffer.isBuffer(parsed) ? parsed : readBody(request, limit)
}

export function readQuery<Query>(request: Request, schema: z.ZodType<Query>): Query {
  return validate(request.query, schema, 'query')
}

export function parseJson(body: Buffer): unknown {
  try {
    // The decoder drops the byte order mark that Windows' tools write.
    return JSON.parse(new TextDecoder().decode(body))
  } catch {
    throw new HttpError(400, 'INVALID_ARGUMENT', 'The body is not valid JSON; check its quotes and commas.')
  }
}

export function validate<Value>(input: unknown, schema: z.ZodType<Value>, whole: string): Value {
  const result = schema.safeParse(input)
  if (result.success) return result.data

  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const place = path.length === 0 ? `The ${whole}` : `"${path.join('.')}" in the ${whole}`
  const reason = message.replace(/^Invalid input: /, '').replace(/^./, first => first.toLowerCase())
  throw new HttpError(400, 'INVALID_ARGUMENT', printable(`${place} is wrong: ${reason.slice(0, 200)}.`))
}
