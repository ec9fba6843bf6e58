// What a player needs beside the film: where to go on from, what to fetch for a seek, and a viewer's own subtitles.
import { continuations } from '../../app/continue-watching.js'
import { MAX_SUBTITLE_BYTES } from '../../common/subtitle-size.js'
import { parseSubtitleFile } from '../../media/subtitles/subtitle-file.js'
import { findFilm, findHandle } from '../context.js'
import { readBytes } from '../request.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'

export const prefetchSeek = operation({
  summary: 'Fetch what a seek would need, behind every deadline, and answer when it is held or another replaces it',
  body: requests.seekPrefetch,
  async run(call) {
    const { time } = await call.body()
    await (await findFilm(call)).prefetchSeek(time, { signal: call.signal })
  }
})

export const continueWatching = operation({
  summary: 'For each torrent, the unfinished film or the next episode',
  result: schemas.continueWatching,
  async run({ app, signal }) {
    const films = (await continuations(app, signal)).map(({ torrent, file, ...place }) => {
      return { infoHash: torrent.infoHash, fileIndex: file.index, name: file.name, ...place }
    })
    return { films }
  }
})

export const listPositions = operation({
  summary: 'Where each file was left, and whether it has been seen; the latest first',
  result: schemas.positionList,
  run: async call => ({ positions: [...(await findHandle(call).positions.list())] })
})

export const changePosition = operation({
  summary: 'Save the place in a file, or mark it as seen or not; with updatedAt, it replaces nothing newer',
  body: requests.positionChanges,
  result: schemas.position,
  async run(call) {
    const change = await call.body()
    return (await findFilm(call)).setPosition(change)
  }
})

export const clearPosition = operation({
  summary: "Forget a file's position",
  async run(call) {
    const handle = findHandle(call)
    await handle.clearPosition((await findFilm(call, handle)).file.index)
  }
})

export const convertSubtitles = operation({
  summary: 'Convert a subtitle file to WebVTT, without keeping it',
  query: requests.subtitlesQuery,
  body: 'application/octet-stream',
  result: schemas.convertedSubtitles,
  async run({ request, query: { name = 'Subtitles' }, signal }) {
    const { language, webVtt, format, text } = await parseSubtitleFile(
      name,
      await readBytes(request, MAX_SUBTITLE_BYTES),
      signal
    )
    return { language, webVtt, ass: format === 'ass' ? text : undefined }
  }
})
