// A click while a daemon runs: that gets the torrent, and this process only starts the player or the page.
import { setTimeout as sleep } from 'node:timers/promises'
import { PlayheadError } from '../../common/errors.js'
import {
  type Guard,
  isAmount,
  isBoolean,
  isIndex,
  isInfoHash,
  isObject,
  isString,
  listOf,
  optional,
  shaped
} from '../../common/guards.js'
import { withTimeout } from '../../common/on-abort.js'
import type { ApiFile, TorrentDetails } from '../../http/api/types.js'
import { matchDubs } from '../../media/dub-matching.js'
import { isAudio, isWatchable } from '../../media/file-names.js'
import { collectionIn, laterEpisodes, mainFile } from '../../media/viewing-order.js'
import type { Invocation } from '../command.js'
import type { Daemon } from '../daemon/api.js'
import { findBrowser, type Player } from '../players/find-player.js'
import { type Languages, type Track, wantedLanguages } from '../players/languages.js'
import { openBrowser, runPlayer } from '../players/launch.js'
import { ownOptions } from '../players/own-options.js'
import type { Item } from '../players/player-arguments.js'
import { type Click, clickFlags } from './click.js'
import { failWithoutData, type Wait } from './first-data.js'

/** For an answer that does not wait for peers. Adding a URL fetches it. */
const ANSWER_TIMEOUT_MS = 60_000
/** An opener that has not failed by now is the browser itself. */
const OPENER_MS = 5000

// The parts of the API's answers that are used here.
type Subtitles = { url: string; label: string; language?: string | undefined }[]
type File = Pick<ApiFile, 'index' | 'name' | 'path' | 'length' | 'priority' | 'verifiedBytes' | 'url' | 'packedIn'> &
  Record<'subtitles' | 'pictureSubtitles', Subtitles> & { nextEpisode?: number }
type Details = Pick<
  TorrentDetails,
  'infoHash' | 'name' | 'paused' | 'finished' | 'downloaded' | 'diagnosis' | 'problem' | 'playlistUrl'
> & { state: string; files: File[] }
type Place = { fileIndex: number; time: number }

const areSubtitles = listOf(shaped<Subtitles[number]>({ url: isString, label: isString, language: optional(isString) }))
const isFile = shaped<File>({
  nextEpisode: optional(isIndex),
  index: isIndex,
  name: isString,
  path: isString,
  length: isIndex,
  priority: isIndex,
  verifiedBytes: isIndex,
  url: isString,
  packedIn: optional(listOf(isIndex)),
  subtitles: areSubtitles,
  pictureSubtitles: areSubtitles
})
const isDetails = shaped<Details>({
  infoHash: isInfoHash,
  name: isString,
  state: isString,
  paused: isBoolean,
  finished: isBoolean,
  downloaded: isAmount,
  diagnosis: optional(isString),
  problem: optional(isString),
  playlistUrl: isString,
  files: listOf(isFile)
})
const isContents = shaped<{ mainFile?: number; files: File[]; problems: string[] }>({
  mainFile: optional(isIndex),
  files: listOf(isFile),
  problems: listOf(isString)
})
const isContinuing = shaped<{ films: (Place & { infoHash: string })[] }>({
  films: listOf(shaped<Place & { infoHash: string }>({ infoHash: isString, fileIndex: isIndex, time: isAmount }))
})
const isStatus = shaped<{ languages: Languages }>({
  languages: shaped<Languages>({ audio: listOf(isString), subtitles: listOf(isString) })
})

export async function playThroughDaemon(daemon: Daemon, click: Click, invocation: Invocation): Promise<void> {
  const { source, player } = click
  const { settings, signal } = invocation
  const ask = <Answer>(route: string, isAnswer: Guard<Answer>, body?: unknown): Promise<Answer> =>
    withTimeout(ANSWER_TIMEOUT_MS, signal, either => daemon.call(route, isAnswer, either, body))

  // As on the page, a file is downloaded once it is played, unless the link selects it.
  const hasSelection = isString(source) && /^magnet:.*[?&]so=/i.test(source)
  const publicOnly = settings.get(clickFlags.publicOnly) || undefined
  const added = await (isString(source)
    ? ask('POST api/torrents', isDetails, { source, select: hasSelection ? undefined : 'none', publicOnly })
    : ask(`POST api/torrents?select=none${publicOnly ? '&publicOnly=true' : ''}`, isDetails, source))
  const route = `api/torrents/${added.infoHash}`
  if (added.paused && !added.finished) await ask(`PATCH ${route}`, isObject, { paused: false })

  async function showPage(browser: Player, view: string): Promise<void> {
    const page = new URL(`#/${added.infoHash}${view}`, daemon.url)
    // Links have a key only while a token is needed.
    if (daemon.token && new URL(added.playlistUrl).search) page.searchParams.set('token', daemon.token)
    await Promise.race([openBrowser(browser, page.href), sleep(OPENER_MS)])
  }

  async function play(): Promise<void> {
    const contents = await daemon.call(`GET ${route}/contents?only=main`, isContents, signal)
    const [{ infoHash, files }, { films }, status] = await Promise.all([
      ask(`GET ${route}`, isDetails),
      ask('GET api/continue-watching', isContinuing),
      ask('GET api/status', isStatus)
    ])
    const left = films.find(film => film.infoHash === infoHash)
    const among = Object.freeze(hasSelection ? files.filter(file => file.priority > 0) : files)
    const usual = contents.files.find(file => file.index === contents.mainFile)
    if (!usual) throw new PlayheadError('UNSUPPORTED', contents.problems[0] ?? 'This torrent has nothing to play.')
    if (!usual.packedIn && !isWatchable(usual)) return showPage(findBrowser(), '')

    // As without a daemon, only these two are given the rest of a season.
    const goesOn = player.kind === 'mpv' || player.kind === 'vlc'
    let items: Item[]
    if (usual.packedIn) {
      // The daemon's playlist opens the later archives when their turn comes.
      const first = await daemon.call(`GET ${route}/files/${left?.fileIndex ?? usual.index}`, isFile, signal)
      const rest = added.playlistUrl.replace('.m3u', `/after/${first.index}.m3u`)
      items = itemsOf([first], files, left).map(item =>
        goesOn && first.nextEpisode !== undefined ? { ...item, rest } : item
      )
    } else {
      const films = collectionIn(among)
      const first = among.find(file => file.index === left?.fileIndex) ?? films[0] ?? mainFile(among) ?? usual
      const later = films.includes(first)
        ? films.slice(films.indexOf(first) + 1)
        : goesOn
          ? laterEpisodes(first, among)
          : []
      items = itemsOf([first, ...later], files, left)
    }
    const languages = wantedLanguages(player.kind, ownOptions(player, []), status.languages)
    await runPlayer(player, { items, languages }, invocation)
  }

  if (player.kind === 'browser') return showPage(player, '/play')
  await Promise.race([play(), failWithoutData(async () => waitOf(await ask(`GET ${route}`, isDetails)), invocation)])
}

function itemsOf(queue: readonly File[], files: readonly File[], left: Place | undefined): Item[] {
  const dubs = matchDubs(files)
  return queue.map(file => ({
    url: file.url,
    title: file.name,
    start: file.index === left?.fileIndex && !isAudio(file) ? left.time : undefined,
    subtitles: [
      ...file.subtitles.map(({ url, language, label }): Track => ({
        url,
        language,
        isForced: label.includes('forced')
      })),
      ...file.pictureSubtitles.map(({ url, language }) => ({ url, language, isPictures: true }))
    ],
    dubs: dubs.get(file.index)?.map(({ file, language, isCommentary }) => ({ url: file.url, language, isCommentary }))
  }))
}

function waitOf({ name, state, downloaded, files, diagnosis, problem }: Details): Wait | undefined {
  if (problem !== undefined) throw new PlayheadError('DISK_FAILED', problem)
  if (downloaded > 0 || files.some(file => file.verifiedBytes > 0)) return undefined
  return {
    name,
    isChecking: state === 'checking',
    reason: `${diagnosis ?? 'No peer has sent anything.'} The daemon keeps looking.`
  }
}
