import { type ClientRequest, type IncomingMessage, STATUS_CODES } from 'node:http'
import { promisify } from 'node:util'
import { systemCode } from '../common/errors.js'
import { netError } from './failure.js'

export function describeStatus({ statusCode = 0 }: IncomingMessage): string {
  return `HTTP ${statusCode} ${STATUS_CODES[statusCode] ?? ''}`.trim()
}

/** Without this, an answer of 101 ends a request with neither a response nor an error, and no signal can end the wait. */
export function refusingUpgrade(request: ClientRequest): ClientRequest {
  return request.on('upgrade', (response, socket) => {
    socket.destroy()
    request.emit('error', new Error(describeStatus(response)))
  })
}

/** How long `Retry-After` asks us to wait, or 0. */
export function retryAfterMs({ headers }: IncomingMessage): number {
  const header = headers['retry-after'] ?? ''
  if (/^\d+$/.test(header)) return Number(header) * 1000
  // By the server's own clock, which may not agree with ours.
  return Math.max(0, Date.parse(header) - (Date.parse(headers.date ?? '') || Date.now())) || 0
}

/** The whole body, decompressed. Rejects with EMSGSIZE past the limit. */
export async function readBody(response: IncomingMessage, limit: number): Promise<Buffer> {
  const body: AsyncIterable<Buffer> = response
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of body) {
    length += chunk.length
    if (length > limit) throw netError('EMSGSIZE')
    chunks.push(chunk)
  }
  return decompress(Buffer.concat(chunks, length), limit, response.headers['content-encoding'])
}

function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b
}

/** Gzip is known by its first bytes, since servers both leave out its label and put it on plain data. */
export async function decompress<Bytes extends Uint8Array>(
  bytes: Bytes,
  limit: number,
  label = ''
): Promise<Bytes | Buffer> {
  const isBrotli = !isGzip(bytes) && /^br$/i.test(label)
  if (!isGzip(bytes) && !isBrotli && !/^deflate$/i.test(label)) return bytes
  const zlib = await import('node:zlib')
  const options = { maxOutputLength: limit }
  try {
    return await (isBrotli ? promisify(zlib.brotliDecompress)(bytes, options) : promisify(zlib.unzip)(bytes, options))
  } catch (error) {
    throw systemCode(error) === 'ERR_BUFFER_TOO_LARGE' ? netError('EMSGSIZE') : error
  }
}
