import { messageOf } from '../../common/errors.js'
import type { Torrent } from '../../engine/index.js'
import type { PlayheadServer } from '../../http/index.js'
import type { Invocation } from '../command.js'
import type { Player } from '../players/find-player.js'
import { runPlayer } from '../players/launch.js'
import type { PlayQueue } from '../players/player-arguments.js'
import { output } from '../terminal/output.js'
import type { Choice } from './choose-files.js'
import { fileFlags, playerFlags } from './flags.js'

interface Served {
  server: PlayheadServer
  torrent: Torrent
  choice: Choice
}

/** Resolves when the player ends. With --no-quit its failure is only a warning. */
export async function playChoice(player: Player, served: Served, invocation: Invocation): Promise<void> {
  const { settings } = invocation
  try {
    await runPlayer(player, queueOf(served, settings.get(fileFlags.all)), invocation)
  } catch (error) {
    if (settings.get(playerFlags.quit)) throw error
    output.warn(messageOf(error))
  }
}

function queueOf({ server, torrent, choice }: Served, isEverything: boolean): PlayQueue {
  const links = server.links()
  return {
    items: choice.queue.map(file => ({
      url: links.stream(torrent, file),
      title: file.name,
      subtitles: server.subtitles(torrent, file).map(({ url }) => url)
    })),
    playlist: isEverything ? links.playlist(torrent) : undefined
  }
}
