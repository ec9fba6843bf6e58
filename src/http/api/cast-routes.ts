import type { Cast } from '../../app/cast/cast.js'
import { Casts } from '../../app/cast/casts.js'
import type { CastTarget } from '../../app/cast/target.js'
import { PlayheadError } from '../../common/errors.js'
import type { ServerCall } from '../context.js'
import { type ApiCast, cast, castChanges, castList, newCast, rendererList } from './cast-schemas.js'
import { operation } from './operation.js'

export const listRenderers = operation({
  summary: 'Search the local network for televisions',
  result: rendererList,
  run: async ({ app, signal }) => ({ renderers: (await app.parts.get(Casts).search(signal)).map(rendererOf) })
})

export const listCasts = operation({
  summary: 'What is playing on televisions',
  result: castList,
  run: ({ app }) => ({ available: !!app.castScope, casts: app.castScope ? app.parts.get(Casts).all.map(castOf) : [] })
})

export const startCast = operation({
  summary: 'Play a file on a television, and answer when that has taken it',
  body: newCast,
  result: cast,
  async run(call) {
    const { app, signal } = call
    const { renderer, infoHash, fileIndex } = await call.body()
    const handle = app.find(infoHash)
    const first = await handle.contents.at(fileIndex, { signal })
    return castOf(await app.parts.get(Casts).start(renderer, { handle, first }, signal))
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

function findCast({ app, params }: ServerCall): Cast {
  const cast = app.parts.get(Casts).all.find(({ id }) => String(id) === params.castIndex)
  if (!cast) throw new PlayheadError('NOT_FOUND', 'There is no such cast; it may have ended.')
  return cast
}

function rendererOf({ id, name, address, kind }: CastTarget): ApiCast['renderer'] {
  return { id, name, address, kind }
}

function castOf({ id, target, status: { film, ...progress } }: Cast): ApiCast {
  const { torrent, file } = film
  return {
    id,
    renderer: rendererOf(target),
    infoHash: torrent.infoHash,
    fileIndex: file.index,
    name: file.name,
    ...progress
  }
}
