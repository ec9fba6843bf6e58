import { useEffect, useMemo } from 'preact/hooks'
import { chapterAt, skippablesOf, type Chapter, type Skippable } from './chapters.js'
import type { Viewing } from './use-playback.js'

/** The far end is asked for this long before the button appears. */
const LEAD_SECONDS = 15
/** It is asked for again at this interval, since pointing at the timeline takes its place. */
const REFRESH_SECONDS = 5
/** Any less is not worth a click. */
const LEAST_SECONDS = 1

/** The opening or recap that is playing. Where it ends is fetched before the viewer can ask for it. */
export function useSkip(chapters: readonly Chapter[], { playback, place }: Viewing): Skippable | undefined {
  const skippables = useMemo(() => skippablesOf(chapters), [chapters])
  const { time, isWaiting } = playback
  const near = skippables.find(({ start, end }) => time > start - LEAD_SECONDS && time < end - LEAST_SECONDS)

  useEffect(() => {
    if (near && !isWaiting) place.prefetch(near.end)
  }, [near, isWaiting, Math.floor(time / REFRESH_SECONDS)])

  return near && chapterAt([near], time)
}
