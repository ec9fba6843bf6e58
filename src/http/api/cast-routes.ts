import type { CastControls, Casting, RendererName } from '../../app/casting.js'
import { PlayheadError } from '../../common/errors.js'
import type { ServerCall } from '../context.js'
import { type ApiCast, cast, castChanges, castList, newCast, rendererList } from './cast-schemas.js'
import { operation } from './operation.js'

export const listRenderers = operation({
  summary: 'Search the local network for televisions',
  result: rendererList,
  run: async call => ({ renderers: (await castingOf(call).search(call.signal)).map(rendererOf) })
})

export const listCasts = operation({
  summary: 'What is playing on televisions',
  result: castList,
  run: ({ app: { casting } }) => ({ available: casting !== undefined, casts: casting?.casts.map(castOf) ?? [] })
})

export const startCast = operation({
  summary: 'Play a file on a television, and answer when that has taken it',
  body: newCast,
  result: cast,
  async run(call) {
    const { app, signal } = call
    const { renderer, infoHash, fileIndex } = await call.body()
    const film = await app.find(infoHash).filmAt(fileIndex, { signal })
    return castOf(await castingOf(call).start(renderer, film, signal))
  }
})

export const changeCast = operation({
  summary: 'Pause, resume, or seek to a second',
  body: castChanges,
  result: cast,
  async run(call) {
    const { paused, position } = await call.body()
    const cast = findCast(call)
    if (position !== undefined) await cast.seek(position)
    if (paused !== undefined) await cast.setPaused(paused)
    return castOf(cast)
  }
})

export const stopCast = operation({ summary: 'Stop the television', run: call => findCast(call).stop() })

function castingOf({ app }: ServerCall): Casting {
  if (app.casting) return app.casting
  throw new PlayheadError('UNSUPPORTED', 'Only the playhead command plays on other devices; the library does not.')
}

function findCast(call: ServerCall): CastControls {
  const cast = castingOf(call).casts.find(({ id }) => String(id) === call.params.castIndex)
  if (!cast) throw new PlayheadError('NOT_FOUND', 'There is no such cast; it may have ended.')
  return cast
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
