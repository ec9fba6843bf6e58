// ASS, PGS and VobSub, on a canvas over the film. This file and its worker are loaded only for such a track.
import { clamp } from '../../common/format.js'
import { requestInTurns } from '../../server/api.js'
import type { RangeFeed } from '../range-feed.js'
import { feedOf, type DrawnSource } from './feeds.js'
import type { Answer, Command, DrawnFormat, Picture, View } from './messages.js'

const WORKER_URL = 'assets/subtitle-worker.js'
/** Any finer costs a slow device its frames, and shows nothing more. */
const MAX_CANVAS_PIXELS = 2560 * 1440
/** Without a new frame for this long, the element's own clock is used. */
const STILL_MS = 300
/** The browser then shows the video alone, without the page. */
const AWAY_EVENTS = ['enterpictureinpicture', 'webkitbeginfullscreen']
const BACK_EVENTS = ['leavepictureinpicture', 'webkitendfullscreen']

declare global {
  var trustedTypes:
    | { createPolicy(name: string, rules: { createScriptURL(): string }): { createScriptURL(url: string): string } }
    | undefined
}

/** The page's one policy for scripts' addresses, which can give no other address. */
const policy = globalThis.trustedTypes?.createPolicy('subtitle-worker', { createScriptURL: () => WORKER_URL })

export interface DrawingOptions {
  /** Gives the address of each of the film's fonts, by number. */
  fontUrl?: (index: number) => string
  /** Hears when the subtitles cannot be drawn, or would not be seen, and when they can again. */
  onAbility: (isAble: boolean, failure?: string) => void
}

export class Drawing {
  readonly #video: HTMLVideoElement
  readonly #format: DrawnFormat
  readonly #onAbility: DrawingOptions['onAbility']
  readonly #canvas = document.createElement('canvas')
  readonly #worker = new Worker(policy?.createScriptURL('') ?? WORKER_URL)
  readonly #closing = new AbortController()
  readonly #feed: RangeFeed
  #settings = { delay: 0, scale: 1 }
  #frame = { time: 0, shownAt: -Infinity }
  /** The worker is asked for one picture at a time, so that a slow one skips frames and does not lag. */
  #state: 'idle' | 'drawing' | 'outdated' = 'idle'
  #picture: Picture | undefined
  #paintedFor = ''
  #obstacles = { isAway: false, lacksLetters: false }

  constructor(video: HTMLVideoElement, source: DrawnSource, { fontUrl, onAbility }: DrawingOptions) {
    const { signal } = this.#closing
    this.#video = video
    this.#format = source.format
    this.#onAbility = onAbility
    this.#canvas.className = 'drawn-subtitles'
    video.after(this.#canvas)

    this.#worker.addEventListener('message', ({ data }: MessageEvent<Answer>) => this.#hear(data), { signal })
    this.#worker.addEventListener('error', () => this.#hear({ failure: 'its script did not run' }), { signal })
    this.#send({ open: source.format })
    this.#feed = feedOf(source, { header: header => this.#give({ header }), packet: packet => this.#give({ packet }) })
    // Without them, the default font is used.
    if (fontUrl && source.format === 'ass') this.#loadFonts(fontUrl).catch(() => undefined)

    for (const name of [...AWAY_EVENTS, ...BACK_EVENTS]) {
      video.addEventListener(name, () => this.#note({ isAway: AWAY_EVENTS.includes(name) }), { signal })
    }
    const resizes = new ResizeObserver(() => this.#draw())
    resizes.observe(video)
    signal.addEventListener('abort', () => resizes.disconnect())
    this.#followFrames()
  }

  follow(time: number, duration: number, delay: number, scale: number): void {
    if (this.#closing.signal.aborted) return
    this.#settings = { delay, scale }
    this.#feed.follow(time - delay, duration)
    this.#draw()
  }

  close(): void {
    this.#closing.abort()
    this.#feed.close()
    this.#worker.terminate()
    this.#canvas.remove()
  }

  /** A sign is timed to the frame, and only the frame's own time is exact enough for that. */
  #followFrames(): void {
    if (this.#closing.signal.aborted) return
    const video: Partial<HTMLVideoElement> = this.#video
    const onFrame = (time: number): void => {
      this.#frame = { time, shownAt: performance.now() }
      if (!this.#video.paused) this.#draw()
      this.#followFrames()
    }
    if (video.requestVideoFrameCallback) video.requestVideoFrameCallback((_, { mediaTime }) => onFrame(mediaTime))
    else requestAnimationFrame(() => onFrame(this.#video.currentTime))
  }

  async #loadFonts(fontUrl: (index: number) => string): Promise<void> {
    for (let index = 0; ; index++) {
      const response = await requestInTurns(fontUrl(index), { signal: this.#closing.signal })
      if (response.status === 204) return
      this.#give({ font: new Uint8Array(await response.arrayBuffer()) })
    }
  }

  #send(command: Command): void {
    this.#worker.postMessage(command)
  }

  #give(command: Command): void {
    this.#send(command)
    this.#draw()
  }

  #draw(): void {
    const view = this.#view()
    if (!view) return
    if (this.#state === 'idle') this.#send({ draw: view })
    this.#state = this.#state === 'idle' ? 'drawing' : 'outdated'
  }

  #hear(answer: Answer): void {
    if ('failure' in answer) {
      this.close()
      return this.#onAbility(false, answer.failure)
    }
    this.#note({ lacksLetters: answer.lacksLetters ?? false })
    if (answer.picture) [this.#picture, this.#paintedFor] = [answer.picture, '']
    this.#paint()
    const isOutdated = this.#state === 'outdated'
    this.#state = 'idle'
    if (isOutdated) this.#draw()
  }

  #note(change: { isAway?: boolean; lacksLetters?: boolean }): void {
    this.#obstacles = { ...this.#obstacles, ...change }
    const isHidden = this.#obstacles.isAway || this.#obstacles.lacksLetters
    if (isHidden === this.#canvas.hidden) return
    this.#canvas.hidden = isHidden
    this.#onAbility(!isHidden)
  }

  /** Of the whole element, in the canvas's pixels. */
  #size(): { width: number; height: number; ratio: number } {
    const { clientWidth, clientHeight } = this.#video
    const ratio = Math.min(devicePixelRatio, Math.sqrt(MAX_CANVAS_PIXELS / (clientWidth * clientHeight)))
    return { width: Math.round(clientWidth * ratio), height: Math.round(clientHeight * ratio), ratio }
  }

  #view(): View | undefined {
    const { videoWidth, videoHeight, currentTime, paused, seeking } = this.#video
    const { width, height } = this.#size()
    const fit = Math.min(width / videoWidth, height / videoHeight)
    if (!(fit > 0 && videoWidth > 0)) return undefined
    const isStill = paused || seeking || performance.now() > this.#frame.shownAt + STILL_MS
    const { delay, scale } = this.#settings
    const time = (isStill ? currentTime : this.#frame.time) - delay
    return {
      time,
      width: Math.round(videoWidth * fit),
      height: Math.round(videoHeight * fit),
      videoWidth,
      videoHeight,
      scale
    }
  }

  /** How much of the canvas's foot the controls lie over, as they do in full screen. */
  #covered(ratio: number): number {
    const deck = this.#video.closest('.player')?.querySelector('.deck')
    if (!deck || getComputedStyle(deck).pointerEvents === 'none') return 0
    return Math.max(
      0,
      Math.round(ratio * (this.#video.getBoundingClientRect().bottom - deck.getBoundingClientRect().top))
    )
  }

  #paint(): void {
    const [picture, view, context] = [this.#picture, this.#view(), this.#canvas.getContext('2d')]
    if (!picture || !view || !context) return
    const { width, height, ratio } = this.#size()
    const covered = this.#covered(ratio)
    const layout = [width, height, view.width, covered, view.scale].join()
    if (layout === this.#paintedFor) return
    this.#paintedFor = layout
    if (this.#canvas.width === width && this.#canvas.height === height) context.clearRect(0, 0, width, height)
    else Object.assign(this.#canvas, { width, height })

    let [across, down] = [view.width / picture.width, view.height / picture.height]
    // A disc's subtitles were made for its whole screen, and the film may have been cropped since. A DVD's pixels are not square.
    if (this.#format === 'pgs' || (this.#format === 'vobsub' && picture.height > 576))
      across = down = Math.max(across, down)
    const zoom = this.#format === 'ass' ? 1 : view.scale
    const [left, top] = [(width - picture.width * across) / 2, (height - picture.height * down) / 2]

    const places = picture.parts.map(({ x, y, image }) => {
      const [w, h] = [image.width * across * zoom, image.height * down * zoom]
      const [middle, foot] = [left + (x + image.width / 2) * across, top + (y + image.height) * down]
      return { image, x: middle - w / 2, y: foot - h, w, h, isLow: foot - h > height / 2 }
    })
    // The lines at the foot rise together, so that they keep their order.
    const rise = Math.max(0, ...places.map(({ y, h, isLow }) => (isLow ? y + h - (height - covered) : 0)))
    const scratch = document.createElement('canvas')
    for (const { image, x, y, w, h, isLow } of places) {
      Object.assign(scratch, { width: image.width, height: image.height })
      scratch.getContext('2d')?.putImageData(image, 0, 0)
      const inView = h < height ? clamp(y - (isLow ? rise : 0), 0, height - h) : y
      context.drawImage(scratch, Math.round(x), Math.round(inView), w, h)
    }
  }
}
