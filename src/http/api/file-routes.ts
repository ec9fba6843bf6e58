import { chaptersOf } from '../../app/film-extras.js'
import { PlayheadError } from '../../common/errors.js'
import { isRefusal } from '../../media/bundle.js'
import { nextEpisode } from '../../media/viewing-order.js'
import { isPlayable, type Listing } from '../../playback/contents.js'
import { findFilm, findHandle } from '../context.js'
import { LazyList } from '../send-json.js'
import { operation } from './operation.js'
import * as requests from './requests.js'
import * as schemas from './schemas.js'
import { fileOf, filmOf } from './views.js'

export const getContents = operation({
  summary: 'What there is to watch, in archives and on discs too, once their headers have been fetched',
  query: requests.contentsQuery,
  result: schemas.contents,
  async run(call) {
    const { query, links, signal } = call
    const handle = findHandle(call)
    const { contents } = handle
    const main = await contents.main({ signal }).catch((error: unknown) => {
      if (isRefusal(error)) return error
      throw error
    })

    let listing: Listing = isRefusal(main) ? { playables: [], problems: [main] } : { playables: [main], problems: [] }
    if (!query.only)
      [listing] = await Promise.all([contents.list({ signal }), contents.listSubtitles(undefined, { signal })])
    const files = new Set([...listing.playables, ...contents.members.filter(isPlayable)])
    return {
      mainFile: isRefusal(main) ? undefined : main.index,
      viewingOrder: listing.playables.map(playable => playable.index),
      files: LazyList.of(files, file => fileOf(handle, file, links)),
      problems: listing.problems.map(problem => problem.message)
    }
  }
})

export const getFile = operation({
  summary: 'A file and its next episode',
  result: schemas.fileDetails,
  async run(call) {
    const { links, signal } = call
    const handle = findHandle(call)
    const { torrent, file } = await findFilm(call, handle)
    await handle.subtitles.untilListed(file, signal)
    // Only a file in an archive waits for the header of the next.
    const next = file.packing ? await handle.contents.next(file, { signal }) : nextEpisode(file, torrent.files)
    return { ...fileOf(handle, file, links), nextEpisode: next?.index }
  }
})

export const changeFile = operation({
  summary: "Set a file's priority, from 0 (skip) to 7",
  body: requests.fileChanges,
  result: schemas.fileDetails,
  async run(call) {
    const { priority } = await call.body()
    const handle = findHandle(call)
    const film = await findFilm(call, handle)
    await film.setPriority(priority)
    return { ...fileOf(handle, film.file, call.links), nextEpisode: nextEpisode(film.file, film.torrent.files)?.index }
  }
})

export const getFilm = operation({
  summary: "Duration, tracks, timeline and chapters, once the file's index has been fetched",
  result: schemas.film,
  async run(call) {
    const film = await findFilm(call)
    const index = await film.index({ signal: call.signal })
    if (index) return { ...filmOf(index), chapters: await chaptersOf(film, index, call.signal) }
    throw new PlayheadError('UNSUPPORTED', 'The file has no MP4 or Matroska index; a player may still stream it.')
  }
})

export const prefetch = operation({
  summary: 'Fetch a range, and answer when it is held',
  body: requests.prefetch,
  async run(call) {
    const range = await call.body()
    await (await findFilm(call)).file.prefetch({ ...range, signal: call.signal })
  }
})
