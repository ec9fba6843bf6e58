// The terminal's side of --cast: the question of which television, and the keys.
import { emitKeypressEvents, type Key } from 'node:readline'
import { createInterface } from 'node:readline/promises'
import { CAST_KINDS } from '../../adapters/cast-kinds.js'
import type { App } from '../../app/app.js'
import type { Cast, CastEnding } from '../../app/cast/cast.js'
import { Casts } from '../../app/cast/casts.js'
import { findTargetsNamed, labelOf } from '../../app/cast/find-targets.js'
import type { CastTarget } from '../../app/cast/target.js'
import { formatTime } from '../../common/clock-time.js'
import { messageOf } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Torrent } from '../../engine/index.js'
import type { Playable } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { networkChoice } from '../settings/settings.js'
import { output } from '../terminal/output.js'
import { shorten } from '../terminal/text.js'
import { canAsk, type Choice } from './choose-files.js'
import { fileFlags, playerFlags } from './flags.js'

const SEEK_SECONDS: Partial<Record<string, number>> = { left: -10, right: 10, down: -60, up: 60 }
const KEYS = 'Space pauses · ←→ 10 s · ↓↑ 1 min · n next · q stops'
const STATES = { loading: 'Starting', playing: 'Playing', paused: 'Paused' }
const ENDINGS: Record<CastEnding, string | undefined> = {
  finished: 'has played to the end',
  stopped: 'has stopped',
  taken: 'is playing something else',
  vanished: 'no longer answers',
  closed: undefined
}

/** The only target that the name fits, or else the one that the user picks. */
export async function chooseTarget(name: string, { settings, signal }: Invocation): Promise<CastTarget> {
  output.note('Looking for televisions…')
  const fitting = await findTargetsNamed({ kinds: CAST_KINDS, networks: networkChoice(settings) }, name, signal)
  if (fitting.length === 1 && fitting[0]) return fitting[0]
  if (canAsk()) return ask(fitting, signal)
  throw new UsageError(`There are several renderers; give --cast the name of one: ${fitting.map(labelOf).join(', ')}.`)
}

async function ask(targets: readonly CastTarget[], signal: AbortSignal): Promise<CastTarget> {
  targets.forEach((target, place) => output.say(`  ${place + 1}  ${labelOf(target)}`))
  const terminal = createInterface({ input: process.stdin, output: process.stderr })
  // Ctrl-C and Ctrl-D close it, and send no signal.
  const quit = (): boolean => process.emit('SIGINT')
  terminal.on('close', quit)
  try {
    for (;;) {
      const chosen = targets[Number(await terminal.question(`Play on which? (1-${targets.length}) `, { signal })) - 1]
      if (chosen) return chosen
    }
  } finally {
    terminal.off('close', quit).close()
  }
}

/** Resolves when the target stops. With --no-quit its failure is only a warning. */
export async function castChoice(
  target: CastTarget,
  { app, torrent, choice }: { app: App; torrent: Torrent; choice: Choice },
  { settings, defer }: Invocation
): Promise<void> {
  const queue: readonly Playable[] = choice.queue
  const isListed = queue.length > 1 || settings.has(fileFlags.select)
  const cast = await app.parts.get(Casts).open(target, {
    handle: app.handleOf(torrent),
    first: queue[0] ?? choice.main,
    next: isListed ? file => queue[queue.indexOf(file) + 1] : undefined,
    fromStart: settings.get(playerFlags.fromStart),
    playing: file => output.note(`Playing ${printable(file.name)} on ${target.name}`)
  })
  const release = canAsk() ? takeKeys(cast) : () => undefined
  defer(release)
  try {
    const ending = ENDINGS[await cast.ended]
    if (ending) output.note(`${target.name} ${ending}.`)
  } catch (error) {
    if (settings.get(playerFlags.quit)) throw error
    output.warn(messageOf(error))
  } finally {
    release()
  }
}

/** Shows where the target is, and obeys the keys, until the returned function is called. */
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
    const { state, position, duration } = cast.status
    const time = [position, duration]
      .flatMap(seconds => (seconds === undefined ? [] : formatTime(seconds)))
      .join(' of ')
    return [`${STATES[state]} on ${cast.target.name}, ${time}`, KEYS].map(line => shorten(line, columns))
  })
  return () => {
    hide()
    stdin.off('keypress', onKey).setRawMode(false).pause()
  }
}
