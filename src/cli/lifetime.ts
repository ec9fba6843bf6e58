import { constants } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'
import { onAbort } from '../common/on-abort.js'

/** A command's shutdown signals and clean-up hooks. */
export interface Lifetime {
  /** Aborted by Ctrl-C, SIGTERM or SIGHUP, and when the command ends in any other way. */
  readonly signal: AbortSignal
  /** Aborted by a signal during shutdown, to skip optional waits. */
  readonly forceQuit: AbortSignal
  /** Runs when the command ends, however it ends. The last one deferred runs first. */
  readonly defer: (cleanUp: () => Promise<void> | void) => void
  /** Makes a signal the normal way to end, with status 0. The promise resolves when one comes. */
  readonly runsUntilStopped: () => Promise<void>
}

const SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGHUP', 'SIGTERM']
/** How long clean-up may take after the first signal, and after a second one, which skips the wait for trackers. */
const SHUTDOWN_TIMEOUT_MS = { first: 10_000, second: 1700 }
/** npm forwards a Ctrl-C that the terminal has already delivered, so a signal this soon after another is a duplicate. */
const DUPLICATE_SIGNAL_MS = 150

/** How long an abandoned system call may delay the exit. */
const LAST_CALLS_MS = 500

export interface Ending {
  /** The exit status, unless there are errors. */
  status: number
  errors: unknown[]
  /** The signal that came, if one did. */
  signal?: NodeJS.Signals
  /** Whether clean-up timed out. */
  cutShort?: boolean
}

/** Runs `work` until it ends, a signal comes or something is thrown anywhere, and then cleans up after it. */
export async function supervise(work: (lifetime: Lifetime) => Promise<void>): Promise<Ending> {
  const controller = new AbortController()
  const { signal } = controller
  const stopped = new Promise<void>(resolve => onAbort(signal, () => resolve()))
  const cleanUps: (() => Promise<void> | void)[] = []
  const ending: Ending = { status: 0, errors: [] }
  const forceQuit = new AbortController()
  let stoppingIsNormal = false
  let endedAt = Infinity

  function end(status: number, ...errors: unknown[]): void {
    // Only the first cause counts: whatever was waiting is rejected as the rest closes.
    if (signal.aborted) return
    endedAt = performance.now()
    ending.status = status
    ending.errors = errors
    controller.abort()
  }

  const timedOut = new Promise<void>(resolve => {
    for (const name of SIGNALS) {
      process.on(name, () => {
        ending.signal ??= name
        if (performance.now() - endedAt > DUPLICATE_SIGNAL_MS) forceQuit.abort()
        setTimeout(resolve, SHUTDOWN_TIMEOUT_MS[forceQuit.signal.aborted ? 'second' : 'first'])
        end(stoppingIsNormal ? 0 : 128 + constants.signals[name])
      })
    }
  })
  process.on('uncaughtException', error => end(1, error))
  // A reader that closes the pipe early, such as `head`, is not a failure. Neither is a closed standard error.
  process.stdout.on('error', error => (systemCode(error) === 'EPIPE' ? end(0) : end(1, outputFailed(error))))
  process.stderr.on('error', () => undefined)

  work({
    signal,
    forceQuit: forceQuit.signal,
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
  ending.cutShort = await Promise.race([cleanUpAll().then(() => false), timedOut.then(() => true)])
  if (ending.signal) await Promise.race([systemCallsEnded(), sleep(LAST_CALLS_MS), timedOut])
  return ending
}

/**
 * Node's exit waits for its thread pool, where a call may be stuck, as on a pipe or a network disk, and cannot be cancelled.
 * Only a signal ends a process sooner, so in that case the signal that was received is raised again, unhandled.
 */
export function exit(status: number, signal: NodeJS.Signals | undefined): never {
  for (const name of SIGNALS) process.removeAllListeners(name)
  if (signal && isInSystemCall()) process.kill(process.pid, signal)
  process.exit(status)
}

/** For a command that has given up on a disk that hangs, and has nothing more to do. */
export async function leaveIfStuck(): Promise<void> {
  await Promise.race([systemCallsEnded(), sleep(LAST_CALLS_MS)])
  if (isInSystemCall()) exit(1, 'SIGTERM')
}

async function systemCallsEnded(): Promise<void> {
  while (isInSystemCall()) await sleep(10)
}

function isInSystemCall(): boolean {
  return process.getActiveResourcesInfo().some(name => name.startsWith('FSReq'))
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
