import { isatty } from 'node:tty'
import { PlayheadError } from '../common/errors.js'
import { formatBytes, MiB } from '../common/units.js'
import type { Torrent } from '../engine/index.js'
import type { Lifetime } from './lifetime.js'
import { output } from './terminal/output.js'

export const TORRENT_OPERAND = { '<torrent>': 'a magnet link, info hash, .torrent file or URL; - reads standard input' }

/** The engine's limit on a .torrent. Past it there is no reason to go on reading a pipe that may never end. */
const MAX_INPUT_BYTES = 64 * MiB
const ONLY_A_HASH = /^magnet:\?xt=urn:bt[im]h:\w+$/i
const CUT_BEFORE_HASH = /^magnet:\?(?!xt)\w+=[^&]*$/i
const QUOTES_ADVICE_AFTER_MS = 10_000

/** What to hand to the engine: the operand itself, or for `-` the bytes of standard input. */
export async function torrentSource(operand: string): Promise<string | Uint8Array> {
  if (CUT_BEFORE_HASH.test(operand)) output.warn("If the shell cut the link at &, put it in quotes: 'magnet:?...'.")
  if (operand !== '-') return operand
  if (isatty(0)) output.say('Paste a link, then press Enter.')
  const input: AsyncIterable<Buffer> = process.stdin
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of input) {
    if (isatty(0)) return chunk
    chunks.push(chunk)
    length += chunk.length
    if (length > MAX_INPUT_BYTES) {
      const message = `Standard input is over the limit of ${formatBytes(MAX_INPUT_BYTES)}; send a .torrent file or a link.`
      throw new PlayheadError('LIMIT_EXCEEDED', message)
    }
  }
  if (length === 0) throw new PlayheadError('INVALID_LINK', 'Standard input is empty; send a .torrent file or a link.')
  return Buffer.concat(chunks)
}

/**
 * A shell ends an unquoted link at its first `&`. What is left works by the DHT, so this speaks up only if nobody has
 * been found after a while, or by the time the command ends.
 */
export function suggestQuotes(source: string | Uint8Array, torrent: Torrent, { defer }: Lifetime): void {
  if (typeof source !== 'string' || !ONLY_A_HASH.test(source)) return
  let hasSpoken = false
  function speak(): void {
    clearTimeout(timer)
    const { discovery, timings } = torrent.stats()
    if (hasSpoken || timings.metadata !== undefined || discovery.connected > 0) return
    hasSpoken = true
    output.warn(
      "Nobody has been found, and the link has only a hash; if the shell cut it at &, put it in quotes: 'magnet:?...'."
    )
  }
  const timer = setTimeout(speak, QUOTES_ADVICE_AFTER_MS).unref()
  defer(speak)
}
