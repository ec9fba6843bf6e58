import type { Packet } from '../demuxer.js'
import type { Sample } from '../mp4/fragment.js'
import type { Interval } from './plan.js'

export const VIDEO_TIMESCALE = 90_000

/** For a last frame that begins where the film is said to end. */
const MIN_FRAME_TICKS = VIDEO_TIMESCALE / 60
/** Far more than any codec reorders. It bounds what a wild time makes us hold. */
const MAX_GROUP_FRAMES = 64

/**
 * Gives frames their decoding times, which Matroska does not keep. The presentation times, in order, serve: offsets
 * from them may be negative. A frame that is shown after all before it opens a group, and the next group says when
 * that one ends. The last picture stays until the film has ended.
 */
export async function* withDecodeTimes(
  frames: AsyncIterable<Packet[]>,
  film: Interval
): AsyncGenerator<Sample[], void> {
  const ticks = (time: number): number => Math.max(0, Math.round((time - film.start) * VIDEO_TIMESCALE))
  let [closed, open]: [Packet[], Packet[]] = [[], []]
  let latest = -Infinity
  let decodeTime: number | undefined

  /** Closes the open group, and gives the one before it. */
  function advance(end = Math.min(...open.map(frame => ticks(frame.time)))): Sample[] {
    const times = closed.map(frame => ticks(frame.time)).sort((a, b) => a - b)
    const samples = closed.map(({ time, isKey, data }, place) => {
      const start = decodeTime ?? times[0] ?? 0
      decodeTime = Math.max(start + 1, times[place + 1] ?? end)
      return { time: ticks(time), decodeTime: start, duration: decodeTime - start, isKey, data }
    })
    closed = open
    open = []
    return samples
  }

  for await (const packets of frames) {
    const samples: Sample[] = []
    for (const frame of packets) {
      if (open.length > 0 && (frame.time > latest || open.length === MAX_GROUP_FRAMES)) samples.push(...advance())
      latest = open.push(frame) === 1 ? frame.time : latest
    }
    if (samples.length > 0) yield samples
  }
  if (open.length > 0) yield [...advance(), ...advance(Math.max(ticks(film.end), ticks(latest) + MIN_FRAME_TICKS))]
}
