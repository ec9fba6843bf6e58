import { emitKeypressEvents, type Key } from 'node:readline'
import { messageOf } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Cast, Ending } from '../../dlna/cast/cast.js'
import { Casts } from '../../dlna/cast/casts.js'
import type { RendererDetails } from '../../dlna/cast/renderer.js'
import { formatTime } from '../../dlna/time.js'
import type { Torrent } from '../../engine/index.js'
import type { Server } from '../../http/server.js'
import type { Playable } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import { canAsk, type Choice } from '../stream/choose-files.js'
import { fileFlags, playerFlags } from '../stream/flags.js'
import { output } from '../terminal/output.js'
import { shorten } from '../terminal/text.js'

const SEEK_SECONDS: Partial<Record<string, number>> = { left: -10, right: 10, down: -60, up: 60 }
const KEYS = 'Space pauses · ←→ 10 s · ↓↑ 1 min · n next · q stops'
const STATES = { loading: 'Starting', playing: 'Playing', paused: 'Paused' }
const ENDINGS: Record<Ending, string | undefined> = {
  finished: 'has played to the end',
  stopped: 'has stopped',
  taken: 'is playing something else',
  vanished: 'no longer answers',
  closed: undefined
}

interface Served {
  server: Server
  torrent: Torrent
  choice: Choice
}

/** Resolves when the renderer stops. With --no-quit its failure is only a warning. */
export async function castChoice(renderer: RendererDetails, served: Served, invocation: Invocation): Promise<void> {
  const { server, torrent, choice } = served
  const { settings, defer } = invocation
  // The server's own, so that the page shows this cast too.
  const casts = server.app.casting
  if (!(casts instanceof Casts)) throw new TypeError('The server was opened without casting.')
  const queue: readonly Playable[] = choice.queue
  const isListed = queue.length > 1 || settings.has(fileFlags.select)
  const cast = await casts.open(renderer, {
    first: { torrent, file: queue[0] ?? choice.main },
    next: isListed ? file => queue[queue.indexOf(file) + 1] : undefined,
    playing: file => output.note(`Playing ${printable(file.name)} on ${renderer.name}`)
  })
  const release = canAsk() ? takeKeys(cast) : () => undefined
  defer(release)
  try {
    const ending = ENDINGS[await cast.ended]
    if (ending) output.note(`${renderer.name} ${ending}.`)
  } catch (error) {
    if (settings.get(playerFlags.quit)) throw error
    output.warn(messageOf(error))
  } finally {
    release()
  }
}

/** Shows where the renderer is, and obeys the keys, until the returned function is called. */
function takeKeys(cast: Cast): () => void {
  const { stdin } = process

  async function obey({ name = '', ctrl }: Key): Promise<void> {
    const { state, position } = cast.status
    const step = SEEK_SECONDS[name]
    // A terminal in raw mode sends no signal of its own.
    if (ctrl && name === 'c') process.emit('SIGINT')
    else if (name === 'q') await cast.stop()
    else if (name === 'n') await cast.skip()
    else if (name === 'space' || name === 'p') await cast.setPaused(state !== 'paused')
    else if (step) await cast.seek(position + step)
  }
  const onKey = (_: unknown, key: Key): void => void obey(key).catch((error: unknown) => output.warn(messageOf(error)))

  emitKeypressEvents(stdin)
  stdin.setRawMode(true).on('keypress', onKey).resume()
  const hide = output.showBelow(({ columns }) => {
    const { renderer, state, position, duration } = cast.status
    const time = [position, duration]
      .flatMap(seconds => (seconds === undefined ? [] : formatTime(seconds)))
      .join(' of ')
    return [`${STATES[state]} on ${renderer.name}, ${time}`, KEYS].map(line => shorten(line, columns))
  })
  return () => {
    hide()
    stdin.off('keypress', onKey).setRawMode(false).pause()
  }
}
