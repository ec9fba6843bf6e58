import type { Timers } from '../../common/timers.js'
import { webUrls } from '../../metainfo/urls.js'
import type { HttpClient } from '../../net/http-client.js'
import type { Content, SwarmListener } from '../types.js'
import { WebSeed } from './web-seed.js'

const MAX_WEB_SEEDS = 20

/** One torrent's web seeds. They take part while it has content and is neither paused nor complete. */
export class WebSeeds {
  readonly #services: { http: HttpClient; timers: Timers }
  readonly #listener: SwarmListener
  readonly #byUrl = new Map<string, WebSeed>()
  #content: Content | undefined

  constructor(services: { http: HttpClient; timers: Timers }, listener: SwarmListener) {
    this.#services = services
    this.#listener = listener
  }

  get banned(): number {
    return [...this.#byUrl.values()].filter(webSeed => webSeed.isBanned).length
  }

  add(urls: readonly string[]): void {
    for (const url of webUrls(urls)) {
      if (this.#byUrl.has(url) || this.#byUrl.size >= MAX_WEB_SEEDS) continue
      const webSeed = new WebSeed(url, this.#services, this.#listener)
      this.#byUrl.set(url, webSeed)
      if (this.#content) webSeed.start(this.#content)
    }
  }

  retry(): void {
    for (const webSeed of this.#byUrl.values()) webSeed.retry()
  }

  /** Undefined sends them all away. */
  serve(content: Content | undefined): void {
    if (content === this.#content) return
    this.#content = content
    for (const webSeed of this.#byUrl.values()) {
      if (content) webSeed.start(content)
      else webSeed.stop()
    }
  }
}
