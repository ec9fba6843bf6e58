import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Invocation } from '../command.js'
import { output } from '../terminal/output.js'
import type { Player } from './find-player.js'
import { playerArguments, type PlayQueue } from './player-arguments.js'
import type { Remote } from './remote.js'

/** How long to wait for the player's standard error after it exits. A child process may hold the pipe open for ever. */
const STDERR_DRAIN_MS = 200
const LAST_LINES = 5

/** Starts the player, without a shell, and resolves when it ends. It is ended if the command ends first. */
export async function runPlayer(
  player: Player,
  queue: PlayQueue,
  invocation: Invocation,
  remote?: Remote
): Promise<void> {
  if (invocation.signal.aborted) return
  const [first] = queue.items
  const child = spawn(
    player.program,
    [...player.args, ...(remote?.args ?? []), ...playerArguments(player.kind, queue, invocation.passedArguments)],
    {
      // For a script of the user's, whose options playhead cannot know.
      env: {
        ...process.env,
        PLAYHEAD_TITLE: printable(first?.title ?? ''),
        PLAYHEAD_SUBTITLES: first?.subtitles.flatMap(({ url, isPictures }) => (isPictures ? [] : url)).join(' '),
        PLAYHEAD_DUBS: first?.dubs?.map(dub => dub.url).join(' ')
      }
    }
  )
  invocation.defer(() => void child.kill())
  // The player may end before it has read what it was asked.
  child.stdin.on('error', () => undefined)
  if (remote) remote.connect(child)
  else child.stdin.end()

  const lastLines: string[] = []
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', line => {
      if (remote?.isAnswer?.(line)) return
      if (output.verbose) output.say(`${player.name}: ${printable(line)}`)
      if (line.trim() !== '' && lastLines.push(line.trim()) > LAST_LINES) lastLines.shift()
    })
  }

  const closed = once(child, 'close').catch(() => undefined)
  await once(child, 'exit').catch((cause: unknown) => {
    const message = `${player.name} could not be started (${messageOf(cause)}); check that it runs by itself.`
    throw new PlayheadError('PROGRAM_FAILED', message, { cause })
  })
  await Promise.race([closed, sleep(STDERR_DRAIN_MS)])

  // Being stopped by a signal is not a failure.
  if (child.exitCode === 0 || child.signalCode === 'SIGINT' || child.signalCode === 'SIGTERM') return
  const how = child.signalCode ?? `status ${child.exitCode ?? 1}`
  const words = lastLines.length > 0 ? ` ("${lastLines.join(' ').slice(0, 300)}")` : ''
  throw new PlayheadError(
    'PROGRAM_FAILED',
    `${player.name} ended with ${how}${words}; --verbose shows all that it said.`
  )
}

/** Resolves when the opener ends, which is at once or with the browser, and says nothing of the tab. */
export async function openBrowser({ name, program, args }: Player, url: string): Promise<void> {
  const child = spawn(program, [...args, url], { stdio: 'ignore', detached: true })
  const hasFailed = await once(child, 'exit').then(
    () => Boolean(child.exitCode),
    () => true
  )
  if (hasFailed) throw new PlayheadError('PROGRAM_FAILED', `${name} could not open a browser; set a default one.`)
}
