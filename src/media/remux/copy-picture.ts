import type { Packet } from '../demuxer.js'
import { keyframeAt, SAME_MOMENT, type Track } from '../film.js'
import { writeInitSegment } from '../mp4/fragment.js'
import { pictureEntry } from '../mp4/sample-entry.js'
import type { FilmInput } from './film-input.js'
import { isIdr } from './h264.js'
import { VIDEO_TIMESCALE, withDecodeTimes } from './picture-times.js'
import { unsupported } from './plan.js'
import type { Rendition, Start } from './rendition.js'
import { copiedCodec } from './tracks.js'

/** A run begins at the keyframe at or before its start. */
export function copiedPicture(input: FilmInput, track: Track): Rendition {
  const { plan } = input
  const format = input.formatOf(track)
  const entry = pictureEntry(track, copiedCodec(track) ?? '', format)
  if (!entry) throw unsupported('its picture is not described')
  const init = writeInitSegment(track, entry, VIDEO_TIMESCALE, format)

  async function* frames({ from, mustJoin, reading, ...run }: Start): AsyncGenerator<Packet[]> {
    const time = plan.start + from
    // In an open GOP a few frames follow their keyframe but are shown before it. They need the GOP before.
    const earliest = (mustJoin ? plan.start : (keyframeAt(plan.keyframes, time)?.time ?? time)) - SAME_MOMENT
    for await (const { packets } of (reading ?? input.read([track], { ...run, time })).packets(track)) {
      yield packets.filter(packet => packet.time >= earliest && packet.data.length > 0)
    }
  }

  return { init: () => Promise.resolve(init), samples: start => withDecodeTimes(frames(start), plan) }
}

/**
 * A browser fails to decode H.264 from a segment whose keyframe is not an IDR frame, as in an open GOP.
 * The first keyframe always is one, so this looks at the one that the first segment ends with.
 */
export async function hasIndependentSegments(input: FilmInput, track: Track, signal: AbortSignal): Promise<boolean> {
  const start = input.plan.segments[1]?.start
  if (track.codec !== 'h264' || start === undefined) return true
  const [keyframe, init] = [
    await input.firstPacket(track, start, signal),
    await copiedPicture(input, track).init(signal)
  ]
  return keyframe !== undefined && isIdr(keyframe.data, init.bytes)
}
