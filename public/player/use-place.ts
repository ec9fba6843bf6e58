import { useEffect, useRef, useState } from 'preact/hooks'
import { SEEN_SHARE } from '../../src/common/seen-share.js'
import type { ApiPosition } from '../../src/http/api/types.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import type { Playback } from './playback.js'
import { loadPositions, onPositionSaved, savePosition, usePositions } from './positions.js'

const SAVE_EVERY_SECONDS = 5
/** A smaller difference is the player settling on a frame. */
const LEAST_MOVE_SECONDS = 0.25
const ELSEWHERE_SECONDS = 10
/** After a jump into the closing part, this much play is watching it and no longer a glance. */
const GLANCE_SECONDS = 30

/** The viewer's place in a film, as the server keeps it. */
export interface Place {
  /** Undefined until the server has said. */
  resumedAt?: number
  /** Where another device has got to since this one was paused. */
  elsewhere?: number
  problem?: string
  /** Has the server fetch what a seek to this time would need, in place of the last such time. */
  prefetch: (time: number) => void
}

let startingOver: { infoHash: string; fileIndex: number } | undefined

/** Has the file that is about to be opened begin at its start, wherever it was left. */
export function startOver(infoHash: string, fileIndex: number): void {
  startingOver = { infoHash, fileIndex }
}

/** Puts `playback` where the film was left, and saves where it goes from there. */
export function usePlace(infoHash: string, fileIndex: number, playback: Playback, attempt: number): Place {
  const [leaving] = useState(() => new AbortController())
  const [keeper] = useState(() => new PlaceKeeper(infoHash, fileIndex, playback, leaving.signal))
  const prefetching = useRef<AbortController>(undefined)

  function prefetch(time: number): void {
    prefetching.current?.abort()
    prefetching.current = new AbortController()
    // The seek works without it.
    api.prefetchSeek(infoHash, fileIndex, time, prefetching.current.signal).catch(() => undefined)
  }

  async function resume(signal: AbortSignal): Promise<number> {
    const positions = await loadPositions(infoHash, signal)
    const { time = 0, updatedAt = 0, seen = false } = positions.find(each => each.fileIndex === fileIndex) ?? {}
    keeper.saved = { time, updatedAt, seen }
    playback.time = startingOver?.infoHash === infoHash && startingOver.fileIndex === fileIndex ? 0 : time
    startingOver = undefined
    if (playback.time > 0) prefetch(time)
    return playback.time
  }

  const { value: resumedAt, problem } = useFetched(signal => (keeper.saved ? undefined : resume(signal)), [attempt])

  useEffect(() => keeper.saveIfMoved(playback.isPlaying ? SAVE_EVERY_SECONDS : LEAST_MOVE_SECONDS))

  useEffect(() => {
    const save = (): void => keeper.saveIfMoved(LEAST_MOVE_SECONDS)
    addEventListener('pagehide', save, { signal: leaving.signal })
    document.addEventListener('visibilitychange', save, { signal: leaving.signal })
    return () => {
      save()
      leaving.abort()
      prefetching.current?.abort()
    }
  }, [])

  const position = usePositions(playback.isPlaying ? undefined : infoHash).find(each => each.fileIndex === fileIndex)
  const isOthers = position && keeper.saved && position.updatedAt > keeper.saved.updatedAt && position.time > 0
  const isElsewhere = isOthers && !playback.isPlaying && Math.abs(position.time - playback.time) > ELSEWHERE_SECONDS
  return { resumedAt, elsewhere: isElsewhere ? position.time : undefined, problem, prefetch }
}

/** Decides which of the player's times are the viewer's place. */
class PlaceKeeper {
  /** Undefined until the server has said. */
  saved: Pick<ApiPosition, 'time' | 'updatedAt' | 'seen'> | undefined
  readonly #infoHash: string
  readonly #fileIndex: number
  readonly #playback: Playback
  /** Where the last seek went, and whether the film has been set going since. */
  #run = { from: 0, isPlayed: false }
  #hasSentEnd = false
  /** The viewer has marked it as watched while it is open, which no later place may undo. */
  #isTicked = false

  constructor(infoHash: string, fileIndex: number, playback: Playback, signal: AbortSignal) {
    this.#infoHash = infoHash
    this.#fileIndex = fileIndex
    this.#playback = playback
    const { video } = playback
    const startRun = (): void => void (this.#run = { from: video.currentTime, isPlayed: !video.paused })
    video.addEventListener('seeking', startRun)
    video.addEventListener('play', () => (this.#run.isPlayed = true))
    onPositionSaved(signal, ({ infoHash: of, change, position }) => {
      if (of !== infoHash || position.fileIndex !== fileIndex || !this.saved) return
      // The tick may have been given on another device.
      if (change.seen ?? (position.seen && !this.saved.seen && !this.#hasSentEnd)) this.#isTicked = true
      if (!position.seen) this.#isTicked = false
      this.saved.seen = position.seen
      this.saved.updatedAt = position.updatedAt
      // A place was on its way already.
      if (this.#isTicked && position.time > 0) this.#save({ seen: true })
    })
  }

  /** A page that has not moved saves nothing, or it would undo what has been watched on another device since. */
  saveIfMoved(seconds: number): void {
    const { time, duration } = this.#playback
    const { saved } = this
    if (!saved || this.#isTicked || duration === 0 || Math.abs(time - saved.time) < seconds) return
    // A glance at the start is no viewing, and must not take the place of one in "Continue watching".
    if (Math.max(time, saved.time) < SAVE_EVERY_SECONDS) return
    if (time >= duration * SEEN_SHARE) {
      if (!this.#hasPlayedToEnd()) return
      this.#hasSentEnd = true
    }
    saved.time = time
    this.#save({ time, duration })
  }

  /** The server takes any time in the closing part for the end, and forgets the place. */
  #hasPlayedToEnd(): boolean {
    const { time, duration, video } = this.#playback
    const { from, isPlayed } = this.#run
    // The page is drawn for a seek before the element has announced it.
    if (video.seeking || !isPlayed) return false
    return video.ended || from < duration * SEEN_SHARE || time - from >= GLANCE_SECONDS
  }

  #save(change: Parameters<typeof savePosition>[2]): void {
    // The page says that the server is away, and saves again as the film goes on.
    savePosition(this.#infoHash, this.#fileIndex, change).catch(() => undefined)
  }
}
