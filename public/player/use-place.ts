import { useEffect, useRef, useState } from 'preact/hooks'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import type { Playback } from './playback.js'
import { loadPositions, savePosition, usePositions } from './positions.js'

const SAVE_EVERY_SECONDS = 5
/** A smaller difference is the player settling on a frame. */
const LEAST_MOVE_SECONDS = 0.25
const ELSEWHERE_SECONDS = 10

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

/** Puts `playback` where the film was left, and saves where it goes from there. */
export function usePlace(infoHash: string, fileIndex: number, playback: Playback, attempt: number): Place {
  const [leaving] = useState(() => new AbortController())
  const saved = useRef<{ time: number; updatedAt: number }>(undefined)

  function prefetch(time: number): void {
    // The seek works without it.
    api.prefetchSeek(infoHash, fileIndex, time, leaving.signal).catch(() => undefined)
  }

  async function resume(signal: AbortSignal): Promise<number> {
    const positions = await loadPositions(infoHash, signal)
    const { time = 0, updatedAt = 0 } = positions.find(position => position.fileIndex === fileIndex) ?? {}
    saved.current = { time, updatedAt }
    playback.time = time
    if (time > 0) prefetch(time)
    return time
  }

  /** A page that has not moved saves nothing, or it would undo what has been watched on another device since. */
  function saveIfMoved(seconds: number): void {
    const { time, duration } = playback
    const last = saved.current
    if (!last || duration === 0 || Math.abs(time - last.time) < seconds) return
    // A glance at the start is no viewing, and must not take the place of one in "Continue watching".
    if (Math.max(time, last.time) < SAVE_EVERY_SECONDS) return
    last.time = time
    savePosition(infoHash, fileIndex, { time, duration }).then(
      ({ updatedAt }) => (last.updatedAt = updatedAt),
      // The page says that the server is away, and saves again as the film goes on.
      () => undefined
    )
  }

  const { value: resumedAt, problem } = useFetched(signal => (saved.current ? undefined : resume(signal)), [attempt])

  useEffect(() => saveIfMoved(playback.isPlaying ? SAVE_EVERY_SECONDS : LEAST_MOVE_SECONDS))

  useEffect(() => {
    const save = (): void => saveIfMoved(LEAST_MOVE_SECONDS)
    addEventListener('pagehide', save, { signal: leaving.signal })
    document.addEventListener('visibilitychange', save, { signal: leaving.signal })
    return () => {
      save()
      leaving.abort()
    }
  }, [])

  const position = usePositions(playback.isPlaying ? undefined : infoHash).find(each => each.fileIndex === fileIndex)
  const isOthers = position && saved.current && position.updatedAt > saved.current.updatedAt && position.time > 0
  const isElsewhere = isOthers && !playback.isPlaying && Math.abs(position.time - playback.time) > ELSEWHERE_SECONDS
  return { resumedAt, elsewhere: isElsewhere ? position.time : undefined, problem, prefetch }
}
