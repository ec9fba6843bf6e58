import { messageOf } from '../../src/common/errors.js'
import { notify } from '../common/notices.js'
import { request } from '../server/api.js'
import { parseCues, type Cue } from './cues.js'

/** Embedded cues lie among the frames, so asking for more at once would wait for more of the film. */
const STRETCH_SECONDS = 10
const RETRY_MS = 5000

export interface SubtitleSource {
  url: string
  isEmbedded: boolean
}

/** Fills a text track: with a whole subtitle file, or with embedded cues a little ahead of the viewer. */
export class SubtitleFeed {
  readonly #track: TextTrack
  readonly #source: SubtitleSource
  readonly #loaded = new Set<number>()
  /** A cue that spans two stretches comes with both. */
  readonly #cues = new Map<string, VTTCue>()
  #loading: { stretch: number; controller: AbortController } | undefined
  #failedAt: number | undefined
  #wanted: number[] = []

  constructor(track: TextTrack, source: SubtitleSource) {
    this.#track = track
    this.#source = source
    track.mode = 'showing'
  }

  follow(time: number, duration: number): void {
    const here = Math.floor(time / STRETCH_SECONDS)
    this.#wanted = this.#source.isEmbedded ? [here, here + 1].filter(n => n * STRETCH_SECONDS < duration) : [0]
    this.#loadNext()
  }

  close(): void {
    this.#loading?.controller.abort()
    for (const cue of this.#cues.values()) this.#track.removeCue(cue)
    this.#track.mode = 'hidden'
  }

  #loadNext(): void {
    const stretch = this.#wanted.find(wanted => !this.#loaded.has(wanted))
    if (stretch === this.#loading?.stretch) return
    this.#loading?.controller.abort()
    this.#loading = undefined
    const isResting = this.#failedAt !== undefined && performance.now() < this.#failedAt + RETRY_MS
    if (stretch === undefined || isResting) return

    const controller = new AbortController()
    this.#loading = { stretch, controller }
    this.#load(stretch, controller.signal).catch((error: unknown) => {
      if (controller.signal.aborted) return
      if (this.#failedAt === undefined) notify(`The subtitles did not load. ${messageOf(error)}`, 'problem')
      this.#failedAt = performance.now()
      this.#loading = undefined
    })
  }

  async #load(stretch: number, signal: AbortSignal): Promise<void> {
    const url = new URL(this.#source.url)
    if (this.#source.isEmbedded) {
      url.searchParams.set('from', String(stretch * STRETCH_SECONDS))
      url.searchParams.set('to', String((stretch + 1) * STRETCH_SECONDS))
    }
    const response = await request(url, { signal })
    const text = await response.text()
    signal.throwIfAborted()
    for (const cue of parseCues(text)) this.#add(cue)
    this.#loaded.add(stretch)
    this.#loadNext()
  }

  #add({ start, end, text, isOnTop }: Cue): void {
    const key = `${start} ${text}`
    if (this.#cues.has(key)) return
    const cue = new VTTCue(start, end, text)
    // The very last line would touch the picture's edge.
    cue.line = isOnTop ? 0 : -2
    this.#cues.set(key, cue)
    this.#track.addCue(cue)
  }
}
