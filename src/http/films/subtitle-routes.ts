import { Router } from 'express'

import type { SubtitleFormat } from '../../media/catalogue.js'
import { toWebVtt } from '../../media/subtitles/convert.js'
import type { RouteContext } from '../context.js'
import { findReadyTorrent, untilClosed } from '../lookup.js'
import type { Films } from './films.js'

const TYPES: Record<SubtitleFormat, string> = { srt: 'application/x-subrip', ass: 'text/x-ssa', vtt: 'text/vtt' }

/** A name that ends in `.vtt` gives WebVTT, and any other the file's own format. Both are in UTF-8. */
export function subtitlesRouter({ client }: RouteContext, films: Films): Router {
  return Router().get('/:infoHash/:id/:name', async (request, response) => {
    const { infoHash, id, name } = request.params
    const signal = untilClosed(response)
    const track = films.shelf(await findReadyTorrent(client, infoHash, signal)).find(id)
    const wantsWebVtt = name.toLowerCase().endsWith('.vtt')
    const type = `${TYPES[wantsWebVtt ? 'vtt' : track.format]}; charset=utf-8`
    if (request.method === 'HEAD') {
      response.type(type).end()
      return
    }
    const text = await track.text(signal)
    const body = wantsWebVtt ? await toWebVtt(text, signal) : text
    response.type(type).send(body)
  })
}
