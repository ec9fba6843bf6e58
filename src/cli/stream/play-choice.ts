import type { TorrentHandle } from '../../app/torrent-handle.js'
import { messageOf } from '../../common/errors.js'
import type { Server } from '../../http/server.js'
import { laterPlaylist } from '../../http/links.js'
import type { Dub } from '../../media/dub-matching.js'
import { splitPath } from '../../media/file-names.js'
import type { Playable } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import type { Player } from '../players/find-player.js'
import { runPlayer } from '../players/launch.js'
import type { Item, PlayQueue } from '../players/player-arguments.js'
import { output } from '../terminal/output.js'
import type { Choice } from './choose-files.js'
import { fileFlags, playerFlags } from './flags.js'

interface Served {
  server: Server
  handle: TorrentHandle
  choice: Choice
}

/** Resolves when the player ends. With --no-quit its failure is only a warning. */
export async function playChoice(player: Player, served: Served, invocation: Invocation): Promise<void> {
  const { settings } = invocation
  try {
    await runPlayer(player, await queueOf(player, served, invocation), invocation)
  } catch (error) {
    if (settings.get(playerFlags.quit)) throw error
    output.warn(messageOf(error))
  }
}

async function queueOf({ kind }: Player, served: Served, { settings, signal }: Invocation): Promise<PlayQueue> {
  const { server, handle, choice } = served
  const { torrent, contents } = handle
  const links = server.links()
  const items = choice.queue.map(file => itemOf(served, file))
  if (settings.get(fileFlags.all)) return { items, playlist: links.playlist(torrent) }
  // Only these two take a title, subtitles and dubs for each of several videos.
  if (!choice.goesOn || (kind !== 'vlc' && kind !== 'mpv')) return { items }

  const { playables, hasMore } = await contents.later(choice.main, { signal })
  // The files from --subtitles are for the episode that was opened.
  const added = settings.get(playerFlags.subtitles).length
  return {
    items: [choice.main, ...playables].map((file, place) => {
      const item = itemOf(served, file)
      const rest = place < playables.length || hasMore ? laterPlaylist(links, torrent, file) : undefined
      return { ...item, subtitles: item.subtitles.slice(place === 0 ? 0 : added), rest }
    })
  }
}

function itemOf({ server, handle }: Served, file: Playable): Item {
  const { torrent } = handle
  const links = server.links()
  const dubs = handle.dubs.of(file)
  return {
    url: links.stream(torrent, file),
    title: file.name,
    subtitles: server.subtitles(torrent, file).map(({ url }) => url),
    dubs: dubs.map(dub => ({
      url: links.stream(torrent, { index: dub.file.index, name: distinctName(dub, dubs) }),
      isCommentary: dub.isCommentary
    }))
  }
}

/** mpv's menu shows the name in a dub's URL, and several dubs often differ only in their folders. */
function distinctName({ file, label }: Dub<Playable>, dubs: readonly Dub<Playable>[]): string {
  const isShared = dubs.some(other => other.file !== file && other.file.name === file.name)
  return isShared ? `${label.replace(/[, ]+/g, '.')}.${splitPath(file.name).extension}` : file.name
}
