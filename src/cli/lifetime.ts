import { constants } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'

/** What a command knows of its own ending. */
export interface Lifetime {
  /** Aborted by Ctrl-C, SIGTERM or SIGHUP, and when the command ends in any other way. */
  readonly signal: AbortSignal
  /** Runs when the command ends, however it ends. The last one deferred runs first. */
  readonly defer: (cleanUp: () => Promise<void> | void) => void
  /** Makes a signal the normal way to end, with status 0. The promise resolves when one comes. */
  readonly runsUntilStopped: () => Promise<void>
}

/** How long cleaning up may take. A person is waiting after Ctrl-C; a service manager is more patient. */
const PATIENCE_MS = new Map<NodeJS.Signals, number>([
  ['SIGINT', 1700],
  ['SIGHUP', 1700],
  ['SIGTERM', 10_000]
])

/** How long a system call that nothing waits for any more may hold up the end. */
const LAST_CALLS_MS = 500

export interface Ending {
  /** The exit status, unless there are errors. */
  status: number
  errors: unknown[]
  /** The signal that came, if one did. */
  signal?: NodeJS.Signals
  /** Whether cleaning up was given up on. */
  cutShort?: boolean
}

/** Runs `work` until it ends, a signal comes or something is thrown anywhere, and then cleans up after it. */
export async function supervise(work: (lifetime: Lifetime) => Promise<void>): Promise<Ending> {
  const controller = new AbortController()
  const { signal } = controller
  const stopped = new Promise<void>(resolve => signal.addEventListener('abort', () => resolve()))
  const cleanUps: (() => Promise<void> | void)[] = []
  const ending: Ending = { status: 0, errors: [] }
  let stoppingIsNormal = false

  function end(status: number, ...errors: unknown[]): void {
    // Only the first cause counts: whatever was waiting is rejected as the rest closes.
    if (signal.aborted) return
    ending.status = status
    ending.errors = errors
    controller.abort()
  }

  // A repeated signal changes nothing, since npm passes on a Ctrl-C that the terminal has already delivered.
  const outOfPatience = new Promise<void>(resolve => {
    for (const [name, patience] of PATIENCE_MS) {
      process.on(name, () => {
        ending.signal ??= name
        setTimeout(resolve, patience)
        end(stoppingIsNormal ? 0 : 128 + constants.signals[name])
      })
    }
  })
  process.on('uncaughtException', error => end(1, error))
  // A reader that has had enough, such as `head`, is no failure. Nor is a closed log a reason to stop.
  process.stdout.on('error', error => (systemCode(error) === 'EPIPE' ? end(0) : end(1, outputFailed(error))))
  process.stderr.on('error', () => undefined)

  work({
    signal,
    defer: cleanUp => cleanUps.push(cleanUp),
    runsUntilStopped: () => {
      stoppingIsNormal = true
      return stopped
    }
  }).then(
    () => end(0),
    (error: unknown) => end(1, error)
  )

  async function cleanUpAll(): Promise<void> {
    for (let cleanUp = cleanUps.pop(); cleanUp; cleanUp = cleanUps.pop()) {
      try {
        await cleanUp()
      } catch (error) {
        ending.errors.push(error)
      }
    }
    if (ending.status === 0) await new Promise(resolve => process.stdout.write('', resolve))
  }

  // Signal handlers do not keep a process alive, and a command may be waiting for nothing but a signal.
  setInterval(() => undefined, 2 ** 30)
  await stopped
  ending.cutShort = await Promise.race([cleanUpAll().then(() => false), outOfPatience.then(() => true)])
  if (ending.signal) await Promise.race([systemCallsEnded(), sleep(LAST_CALLS_MS), outOfPatience])
  return ending
}

/**
 * Node's exit waits for its thread pool, where a name lookup may be stuck for half a minute and cannot be cancelled.
 * Only a signal ends a process sooner, so in that case playhead lets the signal that it was sent take its course.
 */
export function exit(status: number, signal: NodeJS.Signals | undefined): never {
  for (const name of PATIENCE_MS.keys()) process.removeAllListeners(name)
  if (signal && isInSystemCall()) process.kill(process.pid, signal)
  process.exit(status)
}

async function systemCallsEnded(): Promise<void> {
  while (isInSystemCall()) await sleep(10)
}

function isInSystemCall(): boolean {
  return process.getActiveResourcesInfo().some(name => /^(GetAddrInfoReq|FSReq)/.test(name))
}

function outputFailed(cause: unknown): PlayheadError {
  const full = systemCode(cause) === 'ENOSPC'
  const reason = full ? 'the disk is full' : messageOf(cause)
  return new PlayheadError(
    full ? 'DISK_FULL' : 'DISK_FAILED',
    `Standard output cannot be written (${reason}); send it somewhere else.`,
    { cause }
  )
}
