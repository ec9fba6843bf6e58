import { isatty } from 'node:tty'
import { PlayheadError } from '../common/errors.js'
import { formatBytes, MiB } from '../common/units.js'
import { output } from './terminal/output.js'

export const TORRENT_OPERAND = { '<torrent>': 'a magnet link, info hash, .torrent file or URL; - reads standard input' }

/** The engine's limit on a .torrent. Past it there is no reason to go on reading a pipe that may never end. */
const MOST_INPUT = 64 * MiB

/** What to hand to the engine: the operand itself, or for `-` the bytes of standard input. */
export async function torrentSource(operand: string): Promise<string | Uint8Array> {
  if (operand !== '-') return operand
  if (isatty(0)) output.say('Paste a link, then press Enter.')
  const input: AsyncIterable<Buffer> = process.stdin
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of input) {
    if (isatty(0)) return chunk
    chunks.push(chunk)
    length += chunk.length
    if (length > MOST_INPUT) {
      const message = `Standard input is over the limit of ${formatBytes(MOST_INPUT)}; send a .torrent file or a link.`
      throw new PlayheadError('LIMIT_EXCEEDED', message)
    }
  }
  if (length === 0) throw new PlayheadError('INVALID_LINK', 'Standard input is empty; send a .torrent file or a link.')
  return Buffer.concat(chunks)
}
