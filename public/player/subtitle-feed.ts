import { request, withQuery } from '../server/api.js'
import { parseCues, type Cue } from './cues.js'
import { RangeFeed, type Range } from './range-feed.js'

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
  readonly #ranges = new RangeFeed((range, signal) => this.#load(range, signal))
  /** A cue that spans two ranges comes with both. */
  readonly #cues = new Map<string, VTTCue>()
  #delay = 0

  constructor(track: TextTrack, source: SubtitleSource) {
    this.#track = track
    this.#source = source
    track.mode = 'showing'
  }

  follow(time: number, duration: number, delay: number): void {
    if (delay !== this.#delay) this.#shift(delay - this.#delay)
    this.#delay = delay
    // A file is one range, at the start.
    if (this.#source.isEmbedded) this.#ranges.follow(time - delay, duration)
    else this.#ranges.follow(0, 1)
  }

  close(): void {
    this.#ranges.close()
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

  async #load(range: Range, signal: AbortSignal): Promise<void> {
    const { url, isEmbedded, webVtt } = this.#source
    const text = webVtt ?? (await (await request(withQuery(url, isEmbedded ? range : {}), { signal })).text())
    signal.throwIfAborted()
    for (const cue of parseCues(text)) this.#add(cue)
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
