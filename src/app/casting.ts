// Playing on another device, as the API sees it. The command line supplies it, from src/dlna.
import type { Torrent } from '../engine/index.js'
import type { Playable } from '../playback/playable.js'

export interface RendererName {
  readonly id: string
  readonly name: string
  readonly address: string
}

export interface CastStatus {
  readonly renderer: RendererName
  readonly playing: { torrent: Torrent; file: Playable }
  readonly state: 'loading' | 'playing' | 'paused'
  /** Seconds. */
  readonly position: number
  readonly duration: number | undefined
}

export interface CastControls {
  readonly id: number
  readonly status: CastStatus
  setPaused(paused: boolean): Promise<void>
  seek(seconds: number): Promise<void>
  stop(): Promise<void>
}

export interface Casting {
  readonly casts: readonly CastControls[]
  search(signal: AbortSignal): Promise<RendererName[]>
  /** Resolves once the renderer has taken the film. `signal` ends the wait, and not the cast. */
  start(rendererId: string, first: CastStatus['playing'], signal: AbortSignal): Promise<CastControls>
}
