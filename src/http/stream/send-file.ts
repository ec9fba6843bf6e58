import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import type { IncomingMessage, ServerResponse } from 'node:http'
// eslint-disable-next-line local/import-layers -- It only recognises a socket, and opens none.
import { Socket } from 'node:net'
import type { Film } from '../../app/film.js'
import { BufferPool } from '../../common/buffer-pool.js'
import type { PlayerRequest } from '../../playback/outside-players.js'
import type { FoundFile, Playable, Viewing } from '../../playback/playable.js'
import { HttpError } from '../errors.js'
import { untilClosed } from '../request.js'
import { contentTypeOf, fileHeaders } from './file-headers.js'
import { chooseAnswer, type Span } from './ranges.js'

const KEEP_ALIVE_DELAY_MS = 60_000

/** Memory for the chunks of responses. */
const pool = new BufferPool()
/** The latest request of a player on each connection. */
const latest = new WeakMap<Socket, PlayerRequest | undefined>()

/** A body is a run of the file's bytes and, between several ranges, of text. */
type Part = Span | string

interface Reply {
  status: number
  headers: Record<string, string>
  parts: Part[]
}

/** What follows from the request of a player that reports no position: the film is played, and its position estimated. */
export function viewingOf(film: Film, { socket, headers }: IncomingMessage, play = () => film.play()): Viewing {
  let followed: PlayerRequest | undefined
  return {
    opened() {
      play()
      followed = film.follow({ address: socket.remoteAddress ?? '', userAgent: headers['user-agent'] ?? '' })
      if (!latest.has(socket)) socket.once('close', () => latest.get(socket)?.hangUp())
      latest.get(socket)?.hangUp()
      latest.set(socket, followed)
    },
    served(span) {
      film.served(span)
      followed?.served(span)
    }
  }
}

/** The hash fixes every byte, so this tag is strong and outlasts a restart. */
export function etagOf({ torrent, file }: FoundFile): string {
  return `"${torrent.infoHash}-${file.index}"`
}

/** Answers a GET or HEAD for a file. */
export async function sendFile(
  request: IncomingMessage,
  response: ServerResponse,
  { torrent, file }: FoundFile,
  viewing: Viewing,
  ownHeaders: Record<string, string> = {}
): Promise<void> {
  const etag = etagOf({ torrent, file })
  const answer = chooseAnswer(request.method ?? 'GET', request.headers, file.length, etag)
  response.setHeader('Accept-Ranges', 'bytes')
  response.setHeader('ETag', etag)

  if (answer.status === 304) {
    response.writeHead(304).end()
    return
  }
  if (answer.status === 412) {
    throw new HttpError(412, 'PRECONDITION_FAILED', 'If-Match names another file; ask again without it.')
  }
  if (answer.status === 416) {
    response.setHeader('Content-Range', `bytes */${file.length}`)
    throw new HttpError(416, 'RANGE_NOT_SATISFIABLE', `The range is outside the file, which has ${file.length} bytes.`)
  }

  const { status, headers, parts } = answer.status === 206 ? partialReply(file, answer.spans) : wholeReply(file)
  const hasBody = request.method !== 'HEAD' && parts.length > 0
  if (hasBody) viewing.opened()
  response.writeHead(status, {
    ...fileHeaders(file.name),
    ...ownHeaders,
    ...headers,
    'Content-Length': lengthOf(parts)
  })
  if (hasBody) await sendParts(response, file, parts, viewing)
  response.end()
}

function wholeReply(file: Playable): Reply {
  return { status: 200, headers: {}, parts: file.length === 0 ? [] : [{ start: 0, end: file.length - 1 }] }
}

function partialReply(file: Playable, spans: Span[]): Reply {
  const contentRange = ({ start, end }: Span): string => `bytes ${start}-${end}/${file.length}`
  const [first, second] = spans
  if (first && !second) return { status: 206, headers: { 'Content-Range': contentRange(first) }, parts: spans }

  const boundary = randomUUID()
  const type = contentTypeOf(file.name)
  const parts = spans.flatMap(span => [
    `--${boundary}\r\nContent-Type: ${type}\r\nContent-Range: ${contentRange(span)}\r\n\r\n`,
    span,
    '\r\n'
  ])
  return {
    status: 206,
    headers: { 'Content-Type': `multipart/byteranges; boundary=${boundary}` },
    parts: [...parts, `--${boundary}--\r\n`]
  }
}

function lengthOf(parts: readonly Part[]): number {
  return parts.reduce((sum, part) => sum + (typeof part === 'string' ? part.length : part.end - part.start + 1), 0)
}

async function sendParts(
  response: ServerResponse,
  file: Playable,
  parts: readonly Part[],
  viewing: Viewing
): Promise<void> {
  const signal = untilClosed(response)
  waitForReader(response)
  response.flushHeaders()

  for (const part of parts) {
    if (typeof part === 'string') {
      response.write(part)
      continue
    }
    let position = part.start
    const options = { ...part, linger: true, allocate: pool.take, signal }
    const chunks: AsyncIterable<Buffer> = viewing.read?.(options) ?? file.createReadStream(options)
    for await (const chunk of chunks) {
      const hasRoom = writeChunk(response, chunk)
      viewing.served({ start: position, end: position + chunk.length - 1 })
      position += chunk.length
      if (!hasRoom) await once(response, 'drain', { signal })
    }
  }
}

/** Returns whether there is room for more. */
function writeChunk(response: ServerResponse, chunk: Buffer): boolean {
  // A socket has finished with a chunk when it calls back. Middleware that has wrapped `write` may still hold it.
  const reachesSocket = response.socket instanceof Socket && !Object.hasOwn(response, 'write')
  return reachesSocket ? response.write(chunk, () => pool.release(chunk)) : response.write(chunk)
}

/**
 * Lets a reader pause for as long as it likes, on our server or on the one where the router is mounted.
 *
 * A response counts as finished when its last bytes reach the kernel, which may be long before a paused player takes
 * them. If the socket is closed then, the kernel gives up on them within minutes. So the reader is the one to hang up,
 * and TCP's probes find one that has vanished.
 */
function waitForReader(response: ServerResponse): void {
  const { socket } = response.req
  socket.setTimeout(0)
  socket.setKeepAlive(true, KEEP_ALIVE_DELAY_MS)
  // Node starts its keep-alive timeout on 'finish', or calls destroySoon if the request said `Connection: close`.
  response.once('finish', () => socket.setTimeout(0))
  socket.destroySoon = () => socket.end()
}
