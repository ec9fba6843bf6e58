import { messageOf } from '../../src/common/errors.js'
import { notify } from '../common/notices.js'
import { request } from '../server/api.js'
import { parseCues, type Cue } from './cues.js'

/** Embedded cues lie among the frames, so asking for more at once would wait for more of the film. */
const RANGE_SECONDS = 10
const RETRY_MS = 5000

export interface SubtitleSource {
  url: string
  isEmbedded: boolean
  /** That of a file that the viewer has opened, whose `url` only tells it from the others. */
  webVtt?: string
}

/** Fills a text track: with a whole subtitle file, or with embedded cues a little ahead of the viewer. */
export class SubtitleFeed {
  readonly #track: TextTrack
  readonly #source: SubtitleSource
  readonly #loaded = new Set<number>()
  /** A cue that spans two ranges comes with both. */
  readonly #cues = new Map<string, VTTCue>()
  #loading: { range: number; controller: AbortController } | undefined
  #failedAt: number | undefined
  #wanted: number[] = []
  #delay = 0

  constructor(track: TextTrack, source: SubtitleSource) {
    this.#track = track
    this.#source = source
    track.mode = 'showing'
  }

  follow(time: number, duration: number, delay: number): void {
    if (delay !== this.#delay) this.#shift(delay - this.#delay)
    this.#delay = delay
    const here = Math.floor(Math.max(0, time - delay) / RANGE_SECONDS)
    this.#wanted = this.#source.isEmbedded ? [here, here + 1].filter(n => n * RANGE_SECONDS < duration) : [0]
    this.#loadNext()
  }

  close(): void {
    this.#loading?.controller.abort()
    for (const cue of this.#cues.values()) this.#track.removeCue(cue)
    this.#track.mode = 'hidden'
  }

  #shift(seconds: number): void {
    // A track that is on show is laid out again at each change of a cue.
    this.#track.mode = 'disabled'
    for (const cue of this.#cues.values()) {
      cue.startTime += seconds
      cue.endTime += seconds
    }
    this.#track.mode = 'showing'
  }

  #loadNext(): void {
    const range = this.#wanted.find(wanted => !this.#loaded.has(wanted))
    if (range === this.#loading?.range) return
    this.#loading?.controller.abort()
    this.#loading = undefined
    const isResting = this.#failedAt !== undefined && performance.now() < this.#failedAt + RETRY_MS
    if (range === undefined || isResting) return

    const controller = new AbortController()
    this.#loading = { range, controller }
    this.#load(range, controller.signal).catch((error: unknown) => {
      if (controller.signal.aborted) return
      if (this.#failedAt === undefined) notify(`The subtitles did not load. ${messageOf(error)}`, 'problem')
      this.#failedAt = performance.now()
      this.#loading = undefined
    })
  }

  async #load(range: number, signal: AbortSignal): Promise<void> {
    const text = await this.#textOf(range, signal)
    signal.throwIfAborted()
    for (const cue of parseCues(text)) this.#add(cue)
    this.#loaded.add(range)
    this.#loadNext()
  }

  async #textOf(range: number, signal: AbortSignal): Promise<string> {
    if (this.#source.webVtt !== undefined) return this.#source.webVtt
    const url = new URL(this.#source.url)
    if (this.#source.isEmbedded) {
      url.searchParams.set('from', String(range * RANGE_SECONDS))
      url.searchParams.set('to', String((range + 1) * RANGE_SECONDS))
    }
    const response = await request(url, { signal })
    return response.text()
  }

  #add({ start, end, text, isOnTop }: Cue): void {
    const key = `${start} ${text}`
    if (this.#cues.has(key)) return
    const cue = new VTTCue(start + this.#delay, end + this.#delay, text)
    // This places the cue's first line. Its last one would touch the picture's edge at -1.
    cue.line = isOnTop ? 0 : -1 - text.split('\n').length
    this.#cues.set(key, cue)
    this.#track.addCue(cue)
  }
}
