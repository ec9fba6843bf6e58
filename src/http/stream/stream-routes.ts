// What a player asks for: a file's bytes, playlists and subtitles, by our routes or by peerflix's.
import type { Film } from '../../app/film.js'
import type { TorrentHandle } from '../../app/torrent-handle.js'
import { PlayheadError } from '../../common/errors.js'
import type { SubtitleFormat } from '../../media/file-names.js'
import { formatM3u, type PlaylistEntry } from '../../media/m3u.js'
import type { Playable, Viewing } from '../../playback/playable.js'
import { findFilm, findHandle, handler, type ServerCall } from '../context.js'
import { laterPlaylist } from '../links.js'
import { LazyList, sendJson, sendParts } from '../send-json.js'
import { PLAYLIST_TYPE } from './file-headers.js'
import { sendFile, viewingOf } from './send-file.js'

const SUBTITLE_TYPES: Record<SubtitleFormat, string> = {
  srt: 'application/x-subrip',
  ass: 'text/x-ssa',
  vtt: 'text/vtt',
  sub: 'text/plain',
  smi: 'text/plain',
  ttml: 'text/plain',
  txt: 'text/plain'
}

const UNWATCHED: Viewing = { opened: () => undefined, served: () => undefined }

export const stream = handler('A file. The name is for the player, and may be anything', async call =>
  sendFilm(call, await findFilm(call))
)

export const mainStream = handler('Otherwise, the main file of the oldest torrent', async call => {
  call.response.vary('Accept')
  await sendFilm(call, await call.app.main.film(call.signal))
})

export const playlist = handler('The videos in viewing order', call => sendAll(call, findHandle(call)))

export const laterEpisodes = handler(
  'The episodes after that one. Where more are in archives not yet opened, its last entry is a further playlist',
  async call => {
    const { signal, links } = call
    const handle = findHandle(call)
    const { file } = await findFilm(call, handle)
    // It waits for the next episode's archive alone.
    await handle.contents.next(file, { deadline: 0, signal })
    const { playables, hasMore } = await handle.contents.later(file, { signal })
    const last = playables.at(-1)
    if (!last) throw new PlayheadError('NOT_FOUND', 'Nothing that can be streamed follows this file.')
    const more = hasMore ? [{ title: 'Later episodes', url: laterPlaylist(links, handle.torrent, last) }] : []
    await sendPlaylist(call, handle, playables, more)
  }
)

export const subtitles = handler(
  'Subtitles in UTF-8: as WebVTT if the name ends in .vtt, or else in their own format. PGS and VobSub as they are',
  async call => {
    const { request, response, signal } = call
    const { id = '', name = '' } = call.params
    const { torrent, contents, subtitles } = findHandle(call)
    // A link to a file in an archive may come before anything has listed it.
    await contents.itemAt(Number(id), { signal })
    // To find VobSub's pictures, mpv changes the name, and VLC the end of the whole URL.
    const pictures = subtitles.findPictures(
      id,
      [name, request.url].some(text => /\.sub$/i.test(text))
    )
    if (pictures) return sendFile(request, response, { torrent, file: pictures }, UNWATCHED)
    const track = subtitles.find(id)
    const wantsWebVtt = name.toLowerCase().endsWith('.vtt')
    const type = `${SUBTITLE_TYPES[wantsWebVtt ? 'vtt' : track.format]}; charset=utf-8`
    // Only its bytes tell whether a `.sub` is text, or VobSub, which is refused.
    if (request.method === 'HEAD' && track.format !== 'sub') return void response.type(type).end()
    const text = await track.text(signal)
    const body = wantsWebVtt ? await (await import('../../media/subtitles/convert.js')).toWebVtt(text, signal) : text
    response.type(type).send(body)
  }
)

export const peerflixStream = handler('As in peerflix, a file of the torrent that / means', async call =>
  sendFilm(call, await findFilm(call, await call.app.main.handle(call.signal)))
)

export const peerflixPlaylist = handler("That torrent's playlist", async call =>
  sendAll(call, await call.app.main.handle(call.signal))
)

export const peerflixStats = handler(
  "That torrent's totals and files, in peerflix's format",
  async ({ app, response, links, signal }) => {
    const { torrent } = await app.main.handle(signal)
    const { downloaded, uploaded, downloadRate, uploadRate, peers } = torrent.stats()
    await sendJson(response, {
      totalLength: torrent.files.reduce((sum, file) => sum + file.length, 0),
      downloaded,
      uploaded,
      downloadSpeed: Math.floor(downloadRate),
      uploadSpeed: Math.floor(uploadRate),
      totalPeers: peers.length,
      activePeers: peers.filter(peer => !peer.choking).length,
      files: LazyList.of(torrent.files, file => ({
        name: file.name,
        url: links.stream(torrent, file),
        length: file.length
      }))
    })
  }
)

export const health = handler('`{"status":"ok"}`', ({ response }) => void response.json({ status: 'ok' }))

function sendFilm({ request, response, links, isGuest }: ServerCall, film: Film): Promise<void> {
  // The web page reports its own position. Over plain HTTP a browser sends no `Sec-Fetch-Site`, but it does send this.
  const isFromPage = request.headers.referer?.split('?')[0] === links.root
  const viewing: Viewing =
    isFromPage || isGuest ? { opened: () => film.play(), served: span => film.served(span) } : viewingOf(film, request)
  return sendFile(request, response, film, viewing)
}

/** Listing a file fetches nothing of it, but for an archive's headers. */
async function sendAll(call: ServerCall, handle: TorrentHandle): Promise<void> {
  await sendPlaylist(call, handle, await handle.contents.playables({ signal: call.signal }))
}

function sendPlaylist(
  { response, links }: ServerCall,
  { torrent }: TorrentHandle,
  files: readonly Playable[],
  more: readonly PlaylistEntry[] = []
): Promise<void> {
  function* entries(): Generator<PlaylistEntry> {
    for (const file of files) yield { title: file.name, url: links.stream(torrent, file) }
    yield* more
  }
  return sendParts(response.type(PLAYLIST_TYPE), formatM3u(entries()))
}
