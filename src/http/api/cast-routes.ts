import type { Router } from 'express'
import { PlayheadError } from '../../common/errors.js'
import type { CastControls, Casting, RendererName } from '../casting.js'
import type { RouteContext } from '../context.js'
import { findPlayable, untilClosed } from '../lookup.js'
import { type ApiCast, castChanges, newCast } from './cast-schemas.js'
import { readJson } from './input.js'

export function addCastRoutes(router: Router, context: RouteContext): void {
  function casting(): Casting {
    if (context.casting) return context.casting
    throw new PlayheadError('UNSUPPORTED', 'Only the playhead command plays on other devices; the library does not.')
  }

  function castAt(index: string): CastControls {
    const cast = casting().casts.find(({ id }) => String(id) === index)
    if (!cast) throw new PlayheadError('NOT_FOUND', 'There is no such cast; it may have ended.')
    return cast
  }

  router.get('/renderers', async (_, response) => {
    response.json({ renderers: (await casting().search(untilClosed(response))).map(rendererOf) })
  })

  router
    .route('/casts')
    .get((_, response) => {
      response.json({ available: context.casting !== undefined, casts: context.casting?.casts.map(castOf) ?? [] })
    })
    .post(async (request, response) => {
      const { renderer, infoHash, fileIndex } = await readJson(request, newCast)
      const signal = untilClosed(response)
      const found = await findPlayable(context, { infoHash, fileIndex: String(fileIndex) }, signal)
      response.json(castOf(await casting().start(renderer, found, signal)))
    })

  router
    .route('/casts/:castIndex')
    .patch(async (request, response) => {
      const { paused, position } = await readJson(request, castChanges)
      const cast = castAt(request.params.castIndex)
      if (position !== undefined) await cast.seek(position)
      if (paused !== undefined) await cast.setPaused(paused)
      response.json(castOf(cast))
    })
    .delete(async (request, response) => {
      await castAt(request.params.castIndex).stop()
      response.status(204).end()
    })
}

function rendererOf({ id, name, address }: RendererName): RendererName {
  return { id, name, address }
}

function castOf({ id, status: { renderer, playing, ...progress } }: CastControls): ApiCast {
  const { torrent, file } = playing
  return {
    id,
    renderer: rendererOf(renderer),
    infoHash: torrent.infoHash,
    fileIndex: file.index,
    name: file.name,
    ...progress
  }
}
