import type { IncomingMessage } from 'node:http'
import { formatBytes } from '../common/units.js'
import { HttpError } from './errors.js'

/** Never holds more than `limit` bytes, whatever length the request declares. */
export async function readBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  const tooLarge = (): HttpError => {
    request.resume()
    return new HttpError(413, 'LIMIT_EXCEEDED', `The request's body is over the limit of ${formatBytes(limit)}.`)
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
