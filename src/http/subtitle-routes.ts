import { Router } from 'express'

import type { Torrent } from '../engine/index.js'
import type { SubtitleFormat } from '../media/catalogue.js'
import { toWebVtt } from '../media/subtitles/convert.js'
import { contentsOf } from '../playback/contents.js'
import type { Films } from '../playback/films.js'
import type { Playable } from '../playback/playable.js'
import type { RouteContext } from './context.js'
import { findTorrent, untilClosed } from './lookup.js'
import type { Links, SubtitleLink } from './types.js'

const TYPES: Record<SubtitleFormat, string> = {
  srt: 'application/x-subrip',
  ass: 'text/x-ssa',
  vtt: 'text/vtt',
  sub: 'text/plain'
}

/** A name that ends in `.vtt` gives WebVTT, and any other the file's own format. Both are in UTF-8. */
export function subtitlesRouter({ client }: RouteContext, films: Films): Router {
  return Router().get('/:infoHash/:id/:name', async (request, response) => {
    const { infoHash, id, name } = request.params
    const signal = untilClosed(response)
    const torrent = findTorrent(client, infoHash)
    // A link to a file in an archive may come before anything has listed it.
    await (await contentsOf(torrent, { signal })).itemAt(Number(id), { signal })
    const track = films.subtitles(torrent).find(id)
    const wantsWebVtt = name.toLowerCase().endsWith('.vtt')
    const type = `${TYPES[wantsWebVtt ? 'vtt' : track.format]}; charset=utf-8`
    // Only its bytes tell whether a `.sub` is text, or VobSub, which is refused.
    if (request.method === 'HEAD' && track.format !== 'sub') {
      response.type(type).end()
      return
    }
    const text = await track.text(signal)
    const body = wantsWebVtt ? await toWebVtt(text, signal) : text
    response.type(type).send(body)
  })
}

/** `vttUrl` is for a browser. */
export function subtitleLinks(
  films: Films,
  torrent: Torrent,
  video: Playable,
  links: Links
): (SubtitleLink & { vttUrl: string })[] {
  const tracks = films.subtitles(torrent).tracksOf(video)
  return tracks.map(({ id, name, label, language }) => ({
    label,
    language,
    url: links.to('subtitles', torrent, [id, name]),
    vttUrl: links.to('subtitles', torrent, [id, name.replace(/\.[^.]*$/, '.vtt')])
  }))
}
