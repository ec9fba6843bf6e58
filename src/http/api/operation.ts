import * as z from 'zod'
import type { ServerCall, ServerHandler } from '../context.js'
import { readJson, validate } from '../request.js'
import { asciiJson, type Lazy, sendJson } from '../send-json.js'
import { EventFeed } from './event-feed.js'
import { SlowAnswers } from './slow-answers.js'

export const TORRENT_TYPE = 'application/x-bittorrent'

/** What a route of the JSON API takes and gives. The same schemas check its input and describe it in OpenAPI. */
export interface Description<Query = unknown, Body = unknown, Result = unknown> {
  readonly summary: string
  readonly query?: z.ZodType<Query> & Pick<z.ZodObject, 'shape'>
  /** A schema for JSON, or else a content type. */
  readonly body?: z.ZodType<Body> | string
  /** How long a JSON body may be, if the usual limit is too low. */
  readonly bodyBytes?: number
  /** A schema for JSON; or a content type, which the handler sends itself. Without one, the answer is 204. */
  readonly result?: z.ZodType<Result> | string
  /** The answer is 204, and its result, if it has one, is JSON in the header of this name. */
  readonly resultHeader?: string
}

interface Input<Query, Body> {
  readonly query: Query
  readonly body: () => Promise<Body>
}

interface Definition<Query, Body, Result> extends Description<Query, Body, Result> {
  run(call: ServerCall & Input<Query, Body>): NoInfer<Result | Lazy<Result> | Promise<Result | Lazy<Result>>>
}

type Operation = ServerHandler & Description

/** Makes the handler of a route under /api. */
export function operation<Query, Body, Result>(definition: Definition<Query, Body, Result>): Operation
export function operation(definition: Definition<unknown, unknown, unknown>): Operation {
  const { query, body, result, resultHeader } = definition
  async function answer(call: ServerCall): Promise<void> {
    const { app, request, response } = call
    // A guest's key is for the access rule, and no part of the query.
    const given = Object.entries(request.query).filter(([name]) => !call.isGuest || name !== 'key')
    const input = {
      query: query && validate(Object.fromEntries(given), query, 'query'),
      body: () => readJson(request, body instanceof z.ZodType ? body : z.never(), definition.bodyBytes)
    }
    const run = (signal: AbortSignal): unknown => definition.run({ ...call, ...input, signal })
    const done =
      typeof result === 'string'
        ? { value: await run(call.signal) }
        : await app.parts.get(SlowAnswers).resultOf(call, run)
    if (!done) return
    const { value } = done
    if (resultHeader && value !== undefined) response.set(resultHeader, asciiJson(value))
    if (result === undefined || resultHeader) response.status(204).end()
    else if (typeof result !== 'string') await sendJson(response, value)
    if (request.method === 'PATCH' || request.method === 'DELETE') app.parts.get(EventFeed).updateSoon()
  }
  return Object.assign(answer, definition)
}
