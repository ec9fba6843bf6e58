/** Stable for good: programs branch on these, while messages may be reworded. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_LINK'
  | 'INVALID_TORRENT'
  | 'INVALID_BLOCKLIST'
  | 'LIMIT_EXCEEDED'
  | 'BUSY'
  | 'UNSUPPORTED'
  | 'NOT_FOUND'
  | 'FETCH_FAILED'
  | 'NO_METADATA'
  | 'ABORTED'
  | 'CLOSED'
  | 'PORT_IN_USE'
  | 'NETWORK'
  | 'TRACKER_FAILED'
  | 'PRIVATE_TORRENT'
  | 'TIMED_OUT'
  | 'TRANSPORT_MISSING'
  | 'TRANSPORT_OFF'
  | 'ROUTE_DOWN'
  | 'BAD_PIECE'
  | 'PEER_BANNED'
  | 'DISK_FULL'
  | 'DISK_FAILED'
  | 'DATA_IN_USE'
  | 'DATA_CHANGED'
  | 'DATA_MISSING'
  | 'STATE_IN_USE'
  | 'STATE_DAMAGED'
  | 'PROGRAM_MISSING'
  | 'PROGRAM_FAILED'

/** A failure that a person can act on. The message is one plain sentence: the cause, and what to do. */
export class PlayheadError extends Error {
  override readonly name: string
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
    // Node and the web platform recognise a cancellation by this name.
    this.name = code === 'ABORTED' ? 'AbortError' : 'PlayheadError'
  }
}

export function abortError(signal: AbortSignal): PlayheadError {
  return new PlayheadError('ABORTED', 'The operation was aborted.', { cause: signal.reason })
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export function toError(error: unknown): Error {
  return error instanceof Error ? error : new Error(String(error))
}

/** The `code` of a system error, such as ENOSPC. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}
