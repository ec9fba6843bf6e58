import { randomUUID } from 'node:crypto'
import * as z from 'zod'
import type { App } from '../../app/app.js'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { handler } from '../../http/context.js'
import { HttpError } from '../../http/errors.js'
import { LIMITS } from '../../http/limits.js'
import { readAnyJson, validate } from '../../http/request.js'
import { sendJson } from '../../http/send-json.js'
import type { Call, Method } from './method.js'
import { SESSION_METHODS } from './session-methods.js'
import { TorrentIds } from './torrent-ids.js'
import { TORRENT_METHODS } from './torrent-methods.js'

// Transmission's RPC, version 17, as docs/rpc-spec.md of Transmission 4.0 describes it.

const SESSION_HEADER = 'X-Transmission-Session-Id'
/** A .torrent comes in base64. */
const MAX_BODY_BYTES = Math.ceil((4 / 3) * LIMITS.torrentFileBytes) + LIMITS.jsonBytes
const METHODS = new Map<string, Method>(Object.entries({ ...SESSION_METHODS, ...TORRENT_METHODS }))

const message = z.object({
  method: z.string(),
  arguments: z.record(z.string(), z.unknown()).nullish(),
  tag: z.unknown().optional()
})

/** What lasts from one request to the next. It is a part of the app. */
class Session {
  readonly sessionId = randomUUID().replaceAll('-', '')
  readonly ids: TorrentIds

  constructor(app: App) {
    this.ids = new TorrentIds(app.client)
  }
}

export const rpc = handler("Transmission's RPC", async ({ app, request, response, signal }) => {
  const { sessionId, ids } = app.parts.get(Session)
  response.set(SESSION_HEADER, sessionId)
  if (request.get(SESSION_HEADER) !== sessionId) {
    // Some clients take the id from the body, where Transmission has it between these tags.
    response.status(409).type('html').send(`<p>Send this header:</p><code>${SESSION_HEADER}: ${sessionId}</code>`)
    return
  }
  if (request.method !== 'POST') {
    response.set('Allow', 'POST')
    throw new HttpError(405, 'METHOD_NOT_ALLOWED', `This address does not take ${request.method}; use POST.`)
  }

  // transmission-remote calls its JSON a form. The session id keeps real forms out.
  const { method, arguments: given, tag } = validate(await readAnyJson(request, MAX_BODY_BYTES), message, 'body')
  const call = { app, client: app.client, ids, sessionId, signal }
  await sendJson(response, { ...(await answer(method, given ?? {}, call)), tag })
})

async function answer(name: string, given: Record<string, unknown>, call: Call): Promise<object> {
  const method = METHODS.get(name)
  if (!method)
    return { result: `playhead does not support the method "${printable(name.slice(0, 80))}".`, arguments: {} }
  try {
    return { result: 'success', arguments: (await method(given, call)) ?? {} }
  } catch (error) {
    if (!(error instanceof PlayheadError || error instanceof HttpError)) throw error
    return { result: error.message, arguments: {} }
  }
}
