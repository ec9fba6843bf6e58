import type { TorrentHandle } from '../../app/torrent-handle.js'
import { messageOf } from '../../common/errors.js'
import type { Server } from '../../http/server.js'
import { laterPlaylist, pictureLinks } from '../../http/links.js'
import type { Dub } from '../../media/dub-matching.js'
import { isAudio, splitPath } from '../../media/file-names.js'
import type { Playable } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import type { Player } from '../players/find-player.js'
import { wantedLanguages } from '../players/languages.js'
import { runPlayer } from '../players/launch.js'
import { MpvRemote } from '../players/mpv-remote.js'
import { ownOptions, type OwnOptions } from '../players/own-options.js'
import type { Item, PlayQueue } from '../players/player-arguments.js'
import type { Remote } from '../players/remote.js'
import { VlcRemote } from '../players/vlc-remote.js'
import { output } from '../terminal/output.js'
import type { Choice } from './choose-files.js'
import { fileFlags, playerFlags } from './flags.js'
import { ReportedPositions } from './reported-positions.js'

interface Served {
  server: Server
  handle: TorrentHandle
  choice: Choice
}

/** Resolves when the player ends. With --no-quit its failure is only a warning. */
export async function playChoice(player: Player, served: Served, invocation: Invocation): Promise<void> {
  const { settings, passedArguments, defer } = invocation
  const own = ownOptions(player, passedArguments)
  const positions = new ReportedPositions(served.handle)
  let remote: Remote | undefined
  async function finish(): Promise<void> {
    await remote?.close()
    await positions.close()
  }
  defer(finish)
  try {
    const languages = wantedLanguages(player.kind, own, served.server.app.languages)
    const starts = await startsOf(served, own, invocation)
    const queue = { ...(await queueOf(player, served, starts, invocation)), languages }
    if (player.kind === 'mpv') remote = new MpvRemote(queue, own, positions.hear)
    // On Windows, VLC's console is a window of its own.
    if (player.kind === 'vlc' && process.platform !== 'win32') remote = new VlcRemote(own, positions.hear)
    // A place that mpv saved for itself may be older than ours.
    const overrules = player.kind === 'mpv' && (starts.size > 0 || settings.get(playerFlags.fromStart))
    await runPlayer(
      overrules ? { ...player, args: [...player.args, '--no-resume-playback'] } : player,
      queue,
      invocation,
      remote
    )
  } catch (error) {
    if (settings.get(playerFlags.quit)) throw error
    output.warn(messageOf(error))
  } finally {
    await finish()
  }
}

/** The second to go on from, by a file's index. */
async function startsOf(
  { handle, choice }: Served,
  own: OwnOptions,
  { settings }: Invocation
): Promise<Map<number, number>> {
  const hasOwnStart = (own.typed('start') ?? own.typed('start-time')) !== undefined
  if (hasOwnStart || settings.get(playerFlags.fromStart)) return new Map()
  // A song that an album reaches starts at its start.
  const isAlbum = isAudio(choice.main)
  const positions = await handle.positions.list()
  const begun = positions.filter(({ fileIndex, time }) => time > 0 && (!isAlbum || fileIndex === choice.main.index))
  return new Map(begun.map(({ fileIndex, time }) => [fileIndex, time]))
}

async function queueOf(
  { kind }: Player,
  served: Served,
  starts: ReadonlyMap<number, number>,
  { settings, signal }: Invocation
): Promise<PlayQueue> {
  const { server, handle, choice } = served
  const { torrent, contents } = handle
  const links = server.links()
  const added = settings.get(playerFlags.subtitles).length
  const startedItem = (file: Playable): Item => ({ ...itemOf(served, file, added), start: starts.get(file.index) })
  const items = choice.queue.map(startedItem)
  // The playlist begins with the first episode, and holds no places.
  const isFromTop = kind === 'other' || (!choice.isResumed && starts.size === 0)
  if (settings.get(fileFlags.all) && isFromTop) return { items, playlist: links.playlist(torrent) }
  // Only these two take a title, subtitles and dubs for each of several videos.
  if (!choice.goesOn || (kind !== 'vlc' && kind !== 'mpv')) return { items }

  const { playables, hasMore } = await contents.later(choice.main, { signal })
  return {
    items: [choice.main, ...playables].map((file, place) => {
      const item = startedItem(file)
      const rest = place < playables.length || hasMore ? laterPlaylist(links, torrent, file) : undefined
      // The files from --subtitles are for the episode that was opened.
      return { ...item, subtitles: item.subtitles.filter(({ isAdded }) => place === 0 || !isAdded), rest }
    })
  }
}

/** The first `added` of a video's subtitles come from --subtitles. */
function itemOf({ server, handle }: Served, file: Playable, added: number): Item {
  const { torrent } = handle
  const links = server.links()
  const dubs = handle.dubs.of(file)
  const texts = server.subtitles(torrent, file).map(({ url, language, label }, place) => {
    return { url, language, isAdded: place < added, isForced: label.includes('forced') }
  })
  const pictures = pictureLinks(handle, file, links).map(({ url, language }) => ({ url, language, isPictures: true }))
  return {
    url: links.stream(torrent, file),
    title: file.name,
    subtitles: [...texts, ...pictures],
    dubs: dubs.map(dub => ({
      url: links.stream(torrent, { index: dub.file.index, name: distinctName(dub, dubs) }),
      language: dub.language,
      isCommentary: dub.isCommentary
    }))
  }
}

/** mpv's menu shows the name in a dub's URL, and several dubs often differ only in their folders. */
function distinctName({ file, label }: Dub<Playable>, dubs: readonly Dub<Playable>[]): string {
  const isShared = dubs.some(other => other.file !== file && other.file.name === file.name)
  return isShared ? `${label.replace(/[, ]+/g, '.')}.${splitPath(file.name).extension}` : file.name
}
