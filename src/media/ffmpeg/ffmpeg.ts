import { once } from 'node:events'
import { PassThrough, type Readable, type Writable } from 'node:stream'
import { PlayheadError, throwIfAborted, toError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { formatBytes, formatDuration, MiB } from '../../common/units.js'
import type { ByteSource } from '../byte-source.js'
import type { Packet } from '../demuxer.js'
import { AS_PACKETS, PacketSplitter } from './output.js'
import { runProgram, type Program } from './program.js'
import { RangeServer } from './range-server.js'
import { Semaphore } from './semaphore.js'

export interface FfmpegLimits {
  running: number
  waiting: number
  /** Of a process whose whole output is collected. */
  outputBytes: number
  /** How long a process may neither write anything nor wait for us. */
  silenceMs: number
}

const DEFAULT_LIMITS: FfmpegLimits = { running: 8, waiting: 64, outputBytes: 128 * MiB, silenceMs: 60_000 }
export const OLDEST_VERSION = { major: 5, minor: 1 }
const MAX_ALLOCATION = 256 * MiB
const MAX_PIXELS = 8192 * 4352
/** What ffmpeg says as it fails for want of a single decoded frame. */
const NOTHING_DECODED = 'Cannot determine format of input'

export interface Job {
  program?: Program
  /** A file in which it may seek, or bytes for its standard input. */
  source: ByteSource | AsyncIterable<Buffer> | readonly Buffer[]
  /** The only demuxer that may see them. */
  demuxer: string
  inputArgs: readonly string[]
  outputArgs: readonly string[]
  /** Whether a track with nothing to decode gives an empty output. Otherwise that is a failure. */
  mayDecodeNothing?: boolean
  /** Asked before each read of a file. Once it says no, the file seems to have ended. */
  mayRead?: () => boolean
}

/** Runs ffmpeg and ffprobe on untrusted input: a few at a time, each able to open one stream only. */
export class Ffmpeg {
  /** Each ends some work that nobody is waiting for. They are called when a process has to queue, and at the close. */
  readonly idlers = new Set<() => void>()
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

  get hasQueue(): boolean {
    return this.#semaphore.hasQueue
  }

  /** Throws PROGRAM_MISSING unless a usable ffmpeg is there. Only success is cached: it may be installed later. */
  async assertInstalled(signal: AbortSignal): Promise<void> {
    if (this.#isInstalled) return
    assertRecent(await this.ask('-version', signal))
    this.#isInstalled = true
  }

  /** What it prints for an option such as `-encoders`. */
  async ask(option: string, signal: AbortSignal): Promise<string> {
    let answer = ''
    const listen = (_: Writable, output: Readable): unknown => output.on('data', chunk => (answer += String(chunk)))
    await this.#inSlot(signal, stop => runProgram('ffmpeg', [option], listen, stop))
    return answer
  }

  /** All that a short job writes. `outputArgs` must say what that is. */
  async run(job: Job, signal: AbortSignal): Promise<Buffer> {
    const chunks: Buffer[] = []
    let length = 0
    for await (const chunk of this.#output(job, signal)) {
      chunks.push(chunk)
      if ((length += chunk.length) <= this.#limits.outputBytes) continue
      const limit = formatBytes(this.#limits.outputBytes)
      throw new PlayheadError('LIMIT_EXCEEDED', `What ffmpeg says of this film is over ${limit}; open it in VLC.`)
    }
    return Buffer.concat(chunks)
  }

  /** One stream's packets, as they come. The process waits while they are not taken, and ends when the taker leaves. */
  async *packets(job: Job, signal: AbortSignal): AsyncGenerator<Packet[], void> {
    const splitter = new PacketSplitter()
    for await (const chunk of this.#output({ ...job, outputArgs: [...job.outputArgs, ...AS_PACKETS] }, signal)) {
      const packets = splitter.add(chunk)
      if (packets.length > 0) yield packets
    }
  }

  /** Resolves when every process has exited. */
  async close(): Promise<void> {
    this.#isClosed = true
    for (const end of this.idlers) end()
    for (const stop of this.#tasks.keys()) stop.abort()
    await Promise.allSettled(this.#tasks.values())
  }

  async *#output(job: Job, signal: AbortSignal): AsyncGenerator<Buffer> {
    const output = new PassThrough()
    const left = new AbortController()
    const ended = this.#inSlot(AbortSignal.any([signal, left.signal]), stop => runJob(job, output, this.#limits, stop))
    const told = ended.then(
      () => output.end(),
      (error: unknown) => output.on('error', () => undefined).destroy(toError(error))
    )
    try {
      const chunks: AsyncIterable<Buffer> = output
      yield* chunks
    } finally {
      left.abort()
      await told
    }
  }

  async #inSlot<T>(signal: AbortSignal, task: (stop: AbortSignal) => Promise<T>): Promise<T> {
    if (this.#isClosed) throw new PlayheadError('CLOSED', 'The server is closing; start it again to go on watching.')
    if (this.#semaphore.isFull) for (const end of this.idlers) end()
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

async function runJob(job: Job, output: Writable, limits: FfmpegLimits, signal: AbortSignal): Promise<void> {
  const { program = 'ffmpeg', source } = job
  const failed = new AbortController()
  const stop = AbortSignal.any([signal, failed.signal])
  let reads = 0
  let isCutShort = false

  const watchdog = setTimeout(() => {
    if (reads > 0 || output.writableNeedDrain) watchdog.refresh()
    else failed.abort(failure(program, `it did nothing for ${formatDuration(limits.silenceMs / 1000)}`))
  }, limits.silenceMs)

  function waiting(isWaiting: boolean): void {
    reads += isWaiting ? 1 : -1
    if (!stop.aborted) watchdog.refresh()
  }

  async function feed(input: Writable): Promise<void> {
    waiting(true)
    for await (const chunk of 'read' in source ? [] : source) {
      waiting(false)
      if (!input.write(chunk) && !(await hasDrained(input, stop))) return
      waiting(true)
    }
    waiting(false)
    input.end()
  }

  function talk(input: Writable, written: Readable): void {
    feed(input).catch((error: unknown) => failed.abort(error))
    written.on('data', () => stop.aborted || watchdog.refresh()).pipe(output, { end: false })
  }

  const mayRead = (): boolean => !(isCutShort ||= job.mayRead?.() === false)
  const server =
    'read' in source ? new RangeServer(source, { mayRead, waiting, failed: error => failed.abort(error) }) : undefined

  try {
    const url = (await server?.open()) ?? 'pipe:0'
    const args = [...confinement(job.demuxer, server !== undefined), ...job.inputArgs, '-i', url, ...job.outputArgs]
    const { succeeded, log } = await runProgram(program, args, talk, stop)
    throwIfAborted(signal)
    if (failed.signal.aborted) throw toError(failed.signal.reason)
    // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- `mayRead` sets it.
    if (succeeded || isCutShort || (job.mayDecodeNothing && log.includes(NOTHING_DECODED))) return
    throw failure(program, lastErrorLine(log.replaceAll(url, 'the film')))
  } finally {
    failed.abort()
    clearTimeout(watchdog)
    server?.close()
  }
}

/** False if the process has stopped reading. */
function hasDrained(input: Writable, signal: AbortSignal): Promise<boolean> {
  return once(input, 'drain', { signal }).then(
    () => true,
    () => false
  )
}

/** None of the demuxers that we name follows a reference to another file; `mov` could, but only when asked to. */
function confinement(demuxer: string, isServed: boolean): string[] {
  return [
    ...['-v', 'error', '-max_alloc', String(MAX_ALLOCATION), '-max_pixels', String(MAX_PIXELS)],
    ...['-protocol_whitelist', isServed ? 'http,tcp' : 'pipe', '-format_whitelist', demuxer, '-f', demuxer],
    // The server ends each response early. Ask for the next at once, and take a refusal as the end.
    ...(isServed ? ['-reconnect', '1', '-reconnect_delay_max', '0', '-short_seek_size', '1'] : [])
  ]
}

/** A number as ffmpeg's options take it: never with an exponent. */
export function decimal(value: number): string {
  return value.toFixed(6)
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
