import type { ErrorRequestHandler, Response } from 'express'
import { type ErrorCode, messageOf, PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'

type HttpErrorCode =
  | ErrorCode
  | 'UNAUTHORISED'
  | 'FORBIDDEN'
  | 'METHOD_NOT_ALLOWED'
  | 'PRECONDITION_FAILED'
  | 'RANGE_NOT_SATISFIABLE'
  | 'INTERNAL'

/** A refusal with a status of its own. A PlayheadError gets the status that suits its code. */
export class HttpError extends Error {
  readonly status: number
  readonly code: HttpErrorCode

  constructor(status: number, code: HttpErrorCode, message: string) {
    super(message)
    this.status = status
    this.code = code
  }
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  INVALID_LINK: 400,
  INVALID_TORRENT: 400,
  NOT_FOUND: 404,
  NO_METADATA: 409,
  DATA_IN_USE: 409,
  DATA_CHANGED: 409,
  DATA_MISSING: 409,
  STATE_IN_USE: 409,
  PORT_IN_USE: 409,
  LIMIT_EXCEEDED: 422,
  UNSUPPORTED: 422,
  PROGRAM_MISSING: 501,
  FETCH_FAILED: 502,
  BUSY: 503,
  ABORTED: 503,
  CLOSED: 503,
  DISK_FULL: 507
}

/** About as long as ffmpeg takes over a segment. */
const RETRY_AFTER_SECONDS = 2

/** These speak of the request or of the torrent's content. Any other message may name a path, a tracker or a program. */
const FOR_GUESTS: readonly ErrorCode[] = ['INVALID_ARGUMENT', 'NOT_FOUND', 'UNSUPPORTED', 'LIMIT_EXCEEDED', 'BUSY']

const toGuests = new WeakSet<Response>()

/** If this request fails, it is told only what a guest may know. */
export function answerAsGuest(response: Response): void {
  toGuests.add(response)
}

export function messageForGuest({ code, message }: PlayheadError): string {
  return FOR_GUESTS.includes(code) ? message : 'The server cannot play this just now; tell whoever sent you the link.'
}

/** Gives every failure one shape, and reports those that are the server's own. */
export function errorHandler(warn: (warning: PlayheadError) => void): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- express knows an error handler by its four parameters
  return (error: unknown, request, response, _next) => {
    const isGuest = toGuests.has(response)
    const { status, code, message: whole } = toHttpError(error)
    const message = isGuest && error instanceof PlayheadError ? messageForGuest(error) : whole
    const senderLeft = request.socket.destroyed
    if (status === 500 && (!senderLeft || error instanceof PlayheadError)) warn(toWarning(error))

    if (response.headersSent || senderLeft) {
      // The headers have been sent, so only closing the connection can signal an incomplete body.
      response.destroy()
      return
    }
    for (const header of ['Content-Disposition', 'Content-Length', 'Content-Type', 'ETag'])
      response.removeHeader(header)
    if (code === 'BUSY') response.set('Retry-After', String(RETRY_AFTER_SECONDS))
    response.status(status).set('Cache-Control', 'no-store')
    // A guest who has followed a dead link reads the answer as it is.
    if (isGuest && request.accepts().includes('text/html')) response.type('text').send(message)
    else response.json({ error: { code, message } })
  }
}

function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error
  if (error instanceof PlayheadError) return new HttpError(STATUSES[error.code] ?? 500, error.code, error.message)
  if (error instanceof URIError) {
    return new HttpError(400, 'INVALID_ARGUMENT', 'The URL has a stray % in it; write that as %25.')
  }
  // This is how express's own parts refuse a request.
  if (error instanceof Error && 'status' in error && typeof error.status === 'number' && error.status < 500) {
    const code = error.status === 404 ? 'NOT_FOUND' : 'INVALID_ARGUMENT'
    return new HttpError(error.status, code, `The request was refused: ${printable(error.message)}.`)
  }
  return new HttpError(500, 'INTERNAL', 'The server failed; its log has the cause.')
}

/** It names no URL, since that may hold a key or the token. */
function toWarning(error: unknown): PlayheadError {
  if (error instanceof PlayheadError) return error
  return new PlayheadError('NETWORK', `An HTTP request failed: ${printable(messageOf(error))}`, { cause: error })
}
