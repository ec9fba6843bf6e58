// The routes by which the page plays a film. hls-routes.ts has those for other players, and film.json.
import type { Request } from 'express'
import { PlayheadError } from '../common/errors.js'
import { END_PART, FAILURE_PART, PART_HEADER_BYTES, type Mode } from '../common/fragments.js'
import type { Packet } from '../media/demuxer.js'
import type { PlayRequest } from '../media/remux/remuxed-film.js'
import { messageForGuest } from './errors.js'
import { filmPart, timeRange } from './film-part.js'

const MODES: readonly Mode[] = ['copy', 'convert', 'flac']
const MAX_VIEWER_LENGTH = 64

export const fragments = filmPart(
  "The page's own stream: tracks= such as 0/copy,1/convert between the seconds from= and to=",
  'application/octet-stream',
  async function* ({ film, remuxed, query, isGuest, signal }) {
    const request = playRequest(query)
    if (!request.continues) film.hurry(remuxed.plan.start + request.start, signal)
    let hasBegun = false
    try {
      for await (const part of remuxed.play(request, signal)) {
        hasBegun = true
        yield part ? framed(part.lane, part.bytes) : framed(END_PART, [])
      }
    } catch (error) {
      // The status has been sent, and the viewer should still learn the reason.
      if (!hasBegun || signal.aborted || !(error instanceof PlayheadError)) throw error
      yield framed(FAILURE_PART, [Buffer.from(isGuest ? messageForGuest(error) : error.message)])
    }
  }
)

export const packets = filmPart(
  "A subtitle track's header, then its packets between the seconds from= and to=, as lines of JSON",
  'application/x-ndjson',
  async function* ({ remuxed, track, query, signal }) {
    const line = (value: object): Buffer => Buffer.from(`${JSON.stringify(value)}\n`)
    const lineFor = ({ time, duration, data }: Packet): Buffer =>
      line({ time, duration, data: data.toString('base64') })
    const stored = remuxed.subtitles(track, timeRange(query), signal)
    yield [line({ header: stored.header?.toString('base64') ?? '' })]
    for await (const some of stored.packets) yield some.map(lineFor)
  }
)

function playRequest(query: Request['query']): PlayRequest {
  const { tracks: list, viewer = '', continues } = query
  const named = typeof list === 'string' ? list.split(',') : []
  const tracks = named.flatMap(text => {
    const [, id, name] = /^(\d+)\/(\w+)$/.exec(text) ?? []
    const mode = MODES.find(each => each === name)
    return mode ? { id: Number(id), mode } : []
  })
  const [first, second] = tracks
  if (!first || tracks.length !== named.length || tracks.length > 2 || first.id === second?.id) {
    throw new PlayheadError('INVALID_ARGUMENT', 'Name one or two tracks, the picture first: tracks=0/copy,1/convert.')
  }
  if (typeof viewer !== 'string' || viewer.length > MAX_VIEWER_LENGTH) {
    throw new PlayheadError('INVALID_ARGUMENT', `The viewer is one name of at most ${MAX_VIEWER_LENGTH} characters.`)
  }
  return { ...timeRange(query), tracks, viewer: `${viewer} ${named.join()}`, continues: continues !== undefined }
}

function framed(kind: number, contents: readonly Buffer[]): Buffer[] {
  const header = Buffer.alloc(PART_HEADER_BYTES, kind)
  header.writeUInt32BE(
    contents.reduce((sum, part) => sum + part.length, 0),
    1
  )
  return [header, ...contents]
}
