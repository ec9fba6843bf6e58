import { PlayheadError, throwIfAborted, toError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { formatDuration, MiB } from '../../common/units.js'
import type { ByteSource } from '../byte-source.js'
import { RangeServer, type RangeServerLimits } from './range-server.js'
import { AS_PACKETS, Output, type PacketInfo } from './output.js'
import { runProgram, type Program } from './program.js'
import { Semaphore } from './semaphore.js'

export interface FfmpegLimits {
  running: number
  waiting: number
  /** Of one process. It is held in memory: nothing is written to disk. */
  outputBytes: number
  /** How long a process may neither write anything nor wait for the film. */
  silenceMs: number
}

const DEFAULT_LIMITS: FfmpegLimits = { running: 4, waiting: 64, outputBytes: 128 * MiB, silenceMs: 60_000 }
const OLDEST_VERSION = { major: 5, minor: 1 }
const MAX_ALLOCATION = 256 * MiB
const MAX_PIXELS = 8192 * 4352
/** What ffmpeg says as it fails for want of a single decoded frame. */
const NOTHING_DECODED = 'Cannot determine format of input'

export interface Job extends RangeServerLimits {
  program?: Program
  source: ByteSource
  /** The only demuxer that may see the file. */
  demuxer: string
  inputArgs: readonly string[]
  outputArgs: readonly string[]
  /** Whether the output is one stream's packets. Otherwise `outputArgs` must say what it is. */
  asPackets?: boolean
  /** Whether a track with nothing to decode gives an empty output. Otherwise that is a failure. */
  mayDecodeNothing?: boolean
  /** Called as packets arrive. Once it returns true, the process is killed. */
  isEnough?(packets: readonly PacketInfo[]): boolean
  /** Called at the first packet, with how far into the file ffmpeg has read. */
  onFirstPacket?(offset: number): void
}

/** Runs ffmpeg and ffprobe on untrusted input: a few at a time, each able to open one stream only. */
export class Ffmpeg {
  readonly #limits: FfmpegLimits
  readonly #semaphore: Semaphore
  /** What stops each task, and the promise of its end. */
  readonly #tasks = new Map<AbortController, Promise<unknown>>()
  #isClosed = false
  #isInstalled = false

  constructor(limits: Partial<FfmpegLimits> = {}) {
    this.#limits = { ...DEFAULT_LIMITS, ...limits }
    this.#semaphore = new Semaphore(this.#limits)
  }

  /** Throws PROGRAM_MISSING unless a usable ffmpeg is there. Only success is cached: it may be installed later. */
  async assertInstalled(signal: AbortSignal): Promise<void> {
    if (this.#isInstalled) return
    let banner = ''
    await this.#inSlot(signal, stop => runProgram('ffmpeg', ['-version'], chunk => (banner += chunk.toString()), stop))
    assertRecent(banner)
    this.#isInstalled = true
  }

  run(job: Job, signal: AbortSignal): Promise<Output> {
    return this.#inSlot(signal, stop => runJob(job, this.#limits, stop))
  }

  /** Resolves when every process has exited. */
  async close(): Promise<void> {
    this.#isClosed = true
    for (const stop of this.#tasks.keys()) stop.abort()
    await Promise.allSettled(this.#tasks.values())
  }

  async #inSlot<T>(signal: AbortSignal, task: (stop: AbortSignal) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw new PlayheadError('CLOSED', 'The server is closing; start it again to go on watching.')
    const closing = new AbortController()
    const stop = AbortSignal.any([signal, closing.signal])
    const ended = this.#semaphore.use(stop, () => task(stop))
    this.#tasks.set(closing, ended)
    try {
      const result = await ended
      throwIfAborted(stop)
      return result
    } finally {
      this.#tasks.delete(closing)
    }
  }
}

async function runJob(job: Job, limits: FfmpegLimits, signal: AbortSignal): Promise<Output> {
  const program = job.program ?? 'ffmpeg'
  const output = new Output(limits.outputBytes, job.asPackets ?? false)
  // Aborted with `output` as the reason once enough has been read, or else with an error.
  const verdict = new AbortController()
  let reads = 0
  let isAnnounced = false

  const watchdog = setTimeout(() => {
    if (reads === 0) verdict.abort(failure(program, `it did nothing for ${formatDuration(limits.silenceMs / 1000)}`))
    else watchdog.refresh()
  }, limits.silenceMs)

  const server = new RangeServer(job.source, job, {
    waiting(isWaiting) {
      reads += isWaiting ? 1 : -1
      if (!verdict.signal.aborted) watchdog.refresh()
    },
    failed: error => verdict.abort(error)
  })

  function receive(chunk: Buffer): void {
    if (verdict.signal.aborted) return
    watchdog.refresh()
    try {
      output.add(chunk)
      if (output.packets.length === 0) return
      if (!isAnnounced) job.onFirstPacket?.(server.position)
      isAnnounced = true
      if (job.isEnough?.(output.packets)) verdict.abort(output)
    } catch (error) {
      verdict.abort(error)
    }
  }

  try {
    const url = await server.open()
    const { succeeded, log } = await runProgram(
      program,
      [
        ...confinement(job.demuxer),
        ...job.inputArgs,
        '-i',
        url,
        ...job.outputArgs,
        ...(job.asPackets ? AS_PACKETS : [])
      ],
      receive,
      AbortSignal.any([signal, verdict.signal])
    )
    throwIfAborted(signal)
    if (verdict.signal.aborted && verdict.signal.reason !== output) throw toError(verdict.signal.reason)
    if (succeeded || verdict.signal.aborted || server.hitFalseEof) return output
    if (job.mayDecodeNothing && log.includes(NOTHING_DECODED)) return output
    throw failure(program, lastErrorLine(log.replaceAll(url, 'the film')))
  } finally {
    verdict.abort()
    clearTimeout(watchdog)
    server.close()
  }
}

/** None of the demuxers that we name follows a reference to another file; `mov` could, but only when asked to. */
function confinement(demuxer: string): string[] {
  return [
    ...['-v', 'error', '-max_alloc', String(MAX_ALLOCATION), '-max_pixels', String(MAX_PIXELS)],
    ...['-protocol_whitelist', 'http,tcp', '-format_whitelist', demuxer, '-f', demuxer],
    // The server ends each response early. Ask for the next at once, and take a refusal as the end.
    ...['-reconnect', '1', '-reconnect_delay_max', '0', '-short_seek_size', '1']
  ]
}

function assertRecent(banner: string): void {
  // A build from git has no number, and is taken to be recent.
  const version = /^ffmpeg version n?(\d+)\.(\d+)/.exec(banner)
  if (!version) return
  const [major, minor] = [Number(version[1]), Number(version[2])]
  if (major > OLDEST_VERSION.major || (major === OLDEST_VERSION.major && minor >= OLDEST_VERSION.minor)) return
  const needed = `${OLDEST_VERSION.major}.${OLDEST_VERSION.minor}`
  const message = `ffmpeg ${major}.${minor} is too old to convert this film; install ${needed} or later, or open the stream in VLC.`
  throw new PlayheadError('PROGRAM_MISSING', message)
}

function lastErrorLine(log: string): string {
  const lines = log.split('\n').filter(line => /\S/.test(line) && !/^\[http @|^\s+Last message/.test(line))
  const complaint = lines.at(-1)?.replace(/^(\[.*?\] )+/, '') ?? 'it gave no reason'
  return printable(complaint.trim()).slice(0, 200)
}

function failure(program: Program, reason: string): PlayheadError {
  return new PlayheadError('PROGRAM_FAILED', `${program} failed on this film (${reason}); open the stream in VLC.`)
}
