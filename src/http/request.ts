// Reading a request: its body, its query, and whether its sender is still there.
import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Request } from 'express'
import type * as z from 'zod'
import { printable } from '../common/printable.js'
import { formatBytes } from '../common/units.js'
import { HttpError } from './errors.js'
import { LIMITS } from './limits.js'

const closeSignals = new WeakMap<ServerResponse, AbortSignal>()

/** Aborted once the response has ended or its reader has left. */
export function untilClosed(response: ServerResponse): AbortSignal {
  const { socket } = response.req
  if (response.closed || socket.destroyed) return AbortSignal.abort()

  let signal = closeSignals.get(response)
  if (!signal) {
    const controller = new AbortController()
    const abort = (): void => {
      socket.off('close', abort)
      controller.abort()
    }
    response.once('close', abort)
    // A queued pipelined response gets no event when the socket closes.
    if (!response.socket) socket.once('close', abort)
    signal = controller.signal
    closeSignals.set(response, signal)
  }
  return signal
}

/** Never holds more than `limit` bytes, whatever length the request declares. */
export async function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  const tooLarge = (): HttpError => {
    request.resume()
    return new HttpError(413, 'LIMIT_EXCEEDED', `What was sent is over the limit of ${formatBytes(limit)}.`)
  }
  if (Number(request.headers['content-length']) > limit) throw tooLarge()

  const chunks: Buffer[] = []
  let length = 0
  const body: AsyncIterable<Buffer> = request.iterator({ destroyOnReturn: false })
  for await (const chunk of body) {
    length += chunk.length
    if (length > limit) break
    chunks.push(chunk)
  }
  if (length > limit) throw tooLarge()
  return Buffer.concat(chunks)
}

export async function readJson<Body>(
  request: Request,
  schema: z.ZodType<Body>,
  limit = LIMITS.jsonBytes
): Promise<Body> {
  // No form can send this type, so another page cannot send it without a preflight.
  if (!request.is('application/json')) {
    throw new HttpError(415, 'INVALID_ARGUMENT', 'Send a JSON body, with "Content-Type: application/json".')
  }
  return validate(await readAnyJson(request, limit), schema, 'body')
}

/** Whatever its content type. An app in which the router is mounted may have parsed the body already. */
export async function readAnyJson(request: Request, limit: number): Promise<unknown> {
  if (request.readableEnded) return request.body
  const body = await readBody(request, limit)
  try {
    // The decoder drops the byte order mark that Windows' tools write.
    return JSON.parse(new TextDecoder().decode(body))
  } catch {
    throw new HttpError(400, 'INVALID_ARGUMENT', 'The body is not valid JSON; check its quotes and commas.')
  }
}

export async function readBytes(request: Request, limit: number): Promise<Buffer> {
  const parsed: unknown = request.body
  return Buffer.isBuffer(parsed) ? parsed : readBody(request, limit)
}

export function validate<Value>(input: unknown, schema: z.ZodType<Value>, whole: string): Value {
  const result = schema.safeParse(input)
  if (result.success) return result.data

  const { path = [], message = '' } = result.error.issues[0] ?? {}
  const place = path.length === 0 ? `The ${whole}` : `"${path.join('.')}" in the ${whole}`
  const reason = message.replace(/^Invalid input: /, '').replace(/^./, first => first.toLowerCase())
  throw new HttpError(400, 'INVALID_ARGUMENT', printable(`${place} is wrong: ${reason.slice(0, 200)}.`))
}
