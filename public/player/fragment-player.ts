import { messageOf } from '../../src/common/errors.js'
import { END_PART, FAILURE_PART, PART_HEADER_BYTES } from '../../src/common/fragments.js'
import { clamp } from '../common/format.js'
import { request, withQuery } from '../server/api.js'
import type { PlayedTrack } from './methods.js'
import { rangesOf } from './time-ranges.js'

declare global {
  /** Safari's, and the only one on an iPhone. */
  var ManagedMediaSource: typeof MediaSource | undefined
}

/** The server reads further ahead than this, so it only has to outlast a hitch in the network. */
const AHEAD = { minSeconds: 6, maxSeconds: 20, bytes: 40e6 }
/** No more is asked for until the film can play, so that neither end is busy with what comes later. */
const FIRST_SECONDS = 3
const SETTLED_SECONDS = 0.1
const SETTLING_MS = 400
/** More is asked for when this share of it is left. */
const REFILL_SHARE = 0.75
const CHECK_EVERY_MS = 250
/** A browser stops about this many seconds before the end of what it holds. */
const STOPS_SHORT = 0.3

export interface FragmentSource {
  url: string
  tracks: readonly PlayedTrack[]
  duration: number
  /** Of the file, in bytes. */
  length: number
}

/** What has been asked for since one seek. */
interface Run {
  readonly from: number
  readonly controller: AbortController
  to: number
  /** A browser that has not begun to play by then may be waiting for more. */
  settlesBy: number
  /** Until the fragments from before the seek have been removed. */
  isClearing: boolean
  isFetching: boolean
  hasEnded: boolean
}

export function mediaSourceClass(): typeof MediaSource | undefined {
  return 'MediaSource' in globalThis ? MediaSource : globalThis.ManagedMediaSource
}

/**
 * Feeds a video element from the server's fragments. Picture and sound come in one response, and are handed on as they
 * arrive. Each response covers a few seconds only, because not every browser holds back one that is not being read.
 */
export class FragmentPlayer {
  readonly #video: HTMLVideoElement
  readonly #source: FragmentSource
  readonly #onFailure: (reason: string) => void
  readonly #media: MediaSource
  readonly #viewer = Math.random().toString(36).slice(2)
  readonly #aheadSeconds: number
  /** Resolves when the last change has been made. They take one at a time. */
  #buffers: Promise<SourceBuffer[]>
  #run: Run
  #stalledAt: number | undefined
  #mayRetry = true

  /** Plays from `time` until the signal aborts. */
  constructor(
    video: HTMLVideoElement,
    media: MediaSource,
    source: FragmentSource,
    { time, onFailure, signal }: { time: number; onFailure: (reason: string) => void; signal: AbortSignal }
  ) {
    this.#video = video
    this.#source = source
    this.#onFailure = onFailure
    this.#media = media
    this.#aheadSeconds = clamp((AHEAD.bytes * source.duration) / source.length, AHEAD.minSeconds, AHEAD.maxSeconds)
    const url = URL.createObjectURL(media)
    // A ManagedMediaSource does not open otherwise.
    video.disableRemotePlayback = true
    video.src = url
    video.currentTime = time
    this.#buffers = nextEvent(media, 'sourceopen').then(() => {
      media.duration = source.duration
      return source.tracks.map(({ type }) => media.addSourceBuffer(type))
    })
    this.#run = this.#startAt(time)

    const timer = setInterval(() => {
      this.#refill()
      this.#checkForStall()
    }, CHECK_EVERY_MS)
    video.addEventListener('seeking', () => this.#seek(), { signal })
    video.addEventListener('timeupdate', () => this.#refill(), { signal })
    signal.addEventListener('abort', () => {
      clearInterval(timer)
      this.#run.controller.abort()
      URL.revokeObjectURL(url)
      video.disableRemotePlayback = false
    })
  }

  #seek(): void {
    const { currentTime, buffered } = this.#video
    const { from, to, isClearing, isFetching } = this.#run
    const isAwaited = isFetching && Math.abs(currentTime - from) < 0.001 && to <= from + FIRST_SECONDS
    const isHeld = !isClearing && rangesOf(buffered).some(([start, end]) => currentTime >= start && currentTime <= end)
    if (isAwaited || isHeld) this.#refill()
    else this.#restart()
  }

  #restart(): void {
    this.#run.controller.abort()
    this.#run = this.#startAt(this.#video.currentTime)
  }

  #startAt(from: number): Run {
    const run = {
      from,
      to: from,
      settlesBy: 0,
      controller: new AbortController(),
      isClearing: true,
      isFetching: false,
      hasEnded: false
    }
    const cleared = this.#change(run, async buffers => {
      const held = buffers.filter(buffer => buffer.buffered.length > 0)
      await Promise.all(held.map(buffer => update(buffer, () => buffer.remove(0, Infinity))))
      // WebKitGTK would otherwise place fragments from before its first ones at the time of those.
      for (const buffer of held) buffer.abort()
      run.isClearing = false
    })
    cleared.catch((error: unknown) => this.#fail(run, error))
    this.#fetchUpTo(run, from + FIRST_SECONDS)
    return run
  }

  #refill(): void {
    const run = this.#run
    const { currentTime, paused } = this.#video
    const isLow = run.to - currentTime < REFILL_SHARE * this.#aheadSeconds
    const isStarting = !paused && currentTime < run.from + SETTLED_SECONDS && performance.now() < run.settlesBy
    if (isLow && !isStarting && !run.isFetching && !run.hasEnded) this.#fetchUpTo(run, currentTime + this.#aheadSeconds)
  }

  /** Steps over a gap in the film, and fetches again what the browser has thrown away. */
  #checkForStall(): void {
    const { currentTime, readyState, buffered, ended } = this.#video
    const run = this.#run
    const wasStalled = this.#stalledAt === currentTime
    this.#stalledAt = readyState < HTMLMediaElement.HAVE_FUTURE_DATA && !ended ? currentTime : undefined
    if (!wasStalled || this.#stalledAt === undefined || run.isClearing || readyState === 0) return
    const [start] = rangesOf(buffered).find(([, end]) => end > currentTime + STOPS_SHORT) ?? []
    const isAtEnd = run.hasEnded && currentTime > this.#media.duration - STOPS_SHORT
    if (start !== undefined && start > currentTime) this.#video.currentTime = start
    else if (start === undefined && !run.isFetching && !isAtEnd && currentTime !== run.from) this.#restart()
  }

  #fetchUpTo(run: Run, to: number): void {
    const tracks = this.#source.tracks.map(({ id, mode }) => `${id}/${mode}`).join()
    const query = { tracks, from: run.to, to, viewer: this.#viewer, ...(run.to > run.from && { continues: 1 }) }
    Object.assign(run, { to, isFetching: true })
    this.#receive(run, withQuery(this.#source.url, query)).then(
      () => {
        run.isFetching = false
        run.settlesBy ||= performance.now() + SETTLING_MS
        this.#mayRetry = true
        if (run === this.#run) this.#refill()
      },
      (error: unknown) => this.#fail(run, error)
    )
  }

  async #receive(run: Run, url: URL): Promise<void> {
    const response = await request(url, { signal: run.controller.signal, cache: 'no-store' })
    for await (const parts of partsOf(response)) {
      const contentsOf = (kind: number): Uint8Array<ArrayBuffer> =>
        joined(parts.flatMap(part => (part.kind === kind ? part.slices : [])))
      run.hasEnded ||= parts.some(part => part.kind === END_PART)
      await this.#change(run, async buffers => {
        await Promise.all(buffers.map((buffer, lane) => this.#append(run, buffer, contentsOf(lane))))
        if (run.hasEnded && !run.controller.signal.aborted) this.#media.endOfStream()
      })
      const reason = new TextDecoder().decode(contentsOf(FAILURE_PART))
      if (reason) throw new Error(reason)
    }
  }

  /** A full buffer makes room by itself, from what has been played. */
  async #append(run: Run, buffer: SourceBuffer, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
    while (bytes.length > 0 && !run.controller.signal.aborted) {
      try {
        await update(buffer, () => buffer.appendBuffer(bytes))
        return
      } catch (error) {
        const isFull = error instanceof DOMException && error.name === 'QuotaExceededError'
        const { currentTime, buffered } = this.#video
        if (!isFull || !rangesOf(buffered).some(([, end]) => end > currentTime)) throw error
        await new Promise(resolve => setTimeout(resolve, CHECK_EVERY_MS))
      }
    }
  }

  /** It is left out if the viewer has sought elsewhere by its turn. */
  async #change(run: Run, make: (buffers: SourceBuffer[]) => Promise<void>): Promise<void> {
    const before = this.#buffers
    const made = before.then(buffers => (run.controller.signal.aborted ? undefined : make(buffers)))
    this.#buffers = Promise.allSettled([made]).then(() => before)
    await made
  }

  #fail(run: Run, error: unknown): void {
    if (run.controller.signal.aborted) return
    run.controller.abort()
    // This is how a response fails that breaks off.
    if (error instanceof TypeError && this.#mayRetry) {
      this.#mayRetry = false
      this.#restart()
    } else if (error instanceof DOMException) this.#onFailure(`This browser could not play the film (${error.name}).`)
    else this.#onFailure(messageOf(error))
  }
}

interface Part {
  kind: number
  slices: Uint8Array[]
}

/** Gives those that are whole, as many at a time as have come. */
async function* partsOf({ body }: Response): AsyncGenerator<Part[]> {
  const reader = body?.getReader()
  let [header, slices]: [number[], Uint8Array[]] = [[], []]
  let missing = 0
  for (let chunk; (chunk = (await reader?.read())?.value);) {
    const parts: Part[] = []
    for (let at = 0; at < chunk.length;) {
      const slice = chunk.subarray(at, at + (missing || PART_HEADER_BYTES - header.length))
      at += slice.length
      if (missing > 0) {
        slices.push(slice)
        missing -= slice.length
      } else if (header.push(...slice) < PART_HEADER_BYTES) continue
      else missing = header.slice(1).reduce((length, byte) => 256 * length + byte)
      if (missing > 0) continue
      parts.push({ kind: header[0] ?? END_PART, slices })
      ;[header, slices] = [[], []]
    }
    if (parts.length > 0) yield parts
  }
}

function joined(slices: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(slices.reduce((sum, slice) => sum + slice.length, 0))
  slices.reduce((at, slice) => (whole.set(slice, at), at + slice.length), 0)
  return whole
}

async function update(buffer: SourceBuffer, begin: () => void): Promise<void> {
  begin()
  await nextEvent(buffer, 'updateend')
}

function nextEvent(target: EventTarget, name: string): Promise<unknown> {
  return new Promise(resolve => target.addEventListener(name, resolve, { once: true }))
}
