import type { Response } from 'express'
import { onAbort } from '../../common/on-abort.js'
import type { App } from '../../app/app.js'
import { untilClosed } from '../../http/request.js'
import type { FoundFile } from '../../playback/playable.js'
import type { Viewing } from '../../http/stream/send-file.js'
import type { Playable } from '../../playback/playable.js'
import type { MediaSource } from '../media-routes.js'
import { type Quirks, typeFor } from '../quirks.js'

/** Serves the one film that a renderer has been given, and notes what the renderer does with it. */
export class CastSource implements MediaSource {
  quirks: Quirks = {}
  wasAsked = false
  /** Whether the last bytes that went out were the film's last. */
  isAtEnd = false
  readonly #context: App
  #file: Playable | undefined
  /** The next byte of each response under way. */
  readonly #readers = new Map<Response, number | undefined>()

  constructor(context: App) {
    this.#context = context
  }

  /** Whether the renderer is waiting for the swarm, and so is not to blame for a delay. */
  get isStarved(): boolean {
    const file = this.#file
    return [...this.#readers.values()].some(
      next => next === undefined || (file && next < file.length && !file.has({ start: next, end: next }))
    )
  }

  offer(file: Playable): void {
    this.#file = file
    this.wasAsked = this.isAtEnd = false
    this.#readers.clear()
  }

  offers({ file }: FoundFile): boolean {
    return file === this.#file
  }

  typeOf({ file }: FoundFile): string {
    return typeFor(file.name, this.quirks)
  }

  /** The renderer reports its position, so none is estimated. */
  viewing({ torrent, file }: FoundFile, response: Response): Viewing {
    this.wasAsked = true
    return {
      opened: () => {
        this.#readers.set(response, undefined)
        onAbort(untilClosed(response), () => this.#readers.delete(response))
      },
      served: span => {
        this.#context.handleOf(torrent).film(file).served(span)
        if (!this.#readers.has(response)) return
        this.#readers.set(response, span.end + 1)
        this.isAtEnd = span.end === file.length - 1
      }
    }
  }
}
