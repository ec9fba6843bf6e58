import { messageOf, systemCode } from '../common/errors.js'
import { printable } from '../common/printable.js'

const MAX_TEXT_LENGTH = 200

const PLAIN_WORDS: Partial<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EPIPE: 'connection reset',
  ETIMEDOUT: 'no answer',
  ENOTFOUND: 'no such host',
  ENODATA: 'its name has no address',
  EAI_AGAIN: 'no name server answered',
  ELOCAL: 'its address is a local one',
  ELOOP: 'too many redirects',
  EMSGSIZE: 'its answer is too long',
  EHOSTUNREACH: 'no route to the host',
  ENETUNREACH: 'the network is unreachable',
  ENETDOWN: 'the way out is down',
  EPROTONOSUPPORT: 'the proxy does not carry UDP',
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'the address is not available',
  EACCES: 'permission denied',
  EMFILE: 'too many open files',
  UTP_ECONNREFUSED: 'connection refused',
  UTP_ECONNRESET: 'connection reset',
  UTP_ETIMEDOUT: 'no answer'
}

const UNROUTABLE = new Set(['ENETUNREACH', 'ENETDOWN', 'EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'])

/** A failure of our own finding, with the code that the system would give it. */
export function netError(code: string): Error {
  return Object.assign(new Error(PLAIN_WORDS[code] ?? code), { code })
}

/** Whether this machine has no way to send to that address at all. */
export function isUnroutable(error: unknown): boolean {
  return UNROUTABLE.has(systemCode(error) ?? '')
}

/** Why a connection or a request failed, in a few printable words. */
export function reasonOf(error: unknown): string {
  if (error instanceof Error && error.name === 'AbortError') return 'no answer'
  return PLAIN_WORDS[systemCode(error) ?? ''] ?? foreignText(messageOf(error))
}

/** Whatever a peer or a tracker said, made short and printable. */
export function foreignText(text: string): string {
  return printable(text.slice(0, MAX_TEXT_LENGTH))
}
