import { PlayheadError } from '../../common/errors.js'
import type { Track } from '../film.js'
import { SILENT_STEREO } from './aac-silence.js'
import type { Segmenter } from './segmenter.js'
import { AS_INIT_SEGMENT, readInitSegment, writeFragment, type Sample } from './fragment.js'
import { AS_BYTES, FrameGrid } from './frame-grid.js'
import type { Packet, PacketInfo } from './output.js'
import { SAME_MOMENT, type Plan, type Interval } from './plan.js'
import { memoized, segmentAt, type Mode, type Rendition } from './rendition.js'
import { silentFrame } from './silence.js'

/**
 * Sound is cut this long after the picture. The sound of a keyframe's moment is often stored before the keyframe,
 * and reaching it would cost the download of the whole previous segment.
 */
const LAG = 0.5
/** How far behind the picture the sound may be stored before it is taken to have ended. */
const WORST_INTERLEAVING = 10

const RATE = 48_000
const FRAME = 1024
// At this bit rate the fast coder is as good as the default, and noise substitution would only add glitches.
const ENCODE = ['-c:a', 'aac', '-aac_coder', 'fast', '-aac_pns', '0', '-b:a', '192k', '-ac', '2', '-ar', String(RATE)]
/** AAC frames overlap, so this many are encoded on each side of a segment, and thrown away. */
const SPARE_FRAMES = 4
/** This many samples at 48 kHz, a 25th of a second, is a whole number of samples at every usual rate. */
const COMMON_PERIOD = 1920

/** A segment's frames, and when the next segment's first frame starts, in seconds from the start of the playlist. */
interface Frames {
  samples: Sample[]
  end: number
}

interface Sound {
  segmenter: Segmenter
  track: Track
  grid: FrameGrid
  /** A frame of it in the track's own codec. */
  silence: (signal: AbortSignal) => Promise<Buffer | undefined>
}

export function audioRendition(segmenter: Segmenter, track: Track, mode: Mode): Rendition {
  const segments = laggedSegments(segmenter.plan)

  const head = memoized(async signal => {
    const firstFrames = ['-frames:a', '4']
    const init = [...firstFrames, ...(mode === 'copy' ? ['-c:a', 'copy'] : ENCODE), ...AS_INIT_SEGMENT]
    // MP4's header must state FLAC's sample size, which ffmpeg learns only by decoding.
    const probe = mode === 'copy' && track.codec === 'flac'
    const [header, decoded] = await Promise.all([
      segmenter.readHead(track, init, { probe }, signal),
      segmenter.readHead(track, [...firstFrames, ...AS_BYTES], { probe, asPackets: true }, signal)
    ])
    return { ...readInitSegment(header.bytes()), grid: new FrameGrid(track.codec, decoded.packets) }
  })

  const silence = memoized(async signal => silentFrame(segmenter, track, (await head(signal)).grid, signal))

  async function segment(index: number, signal: AbortSignal): Promise<Buffer> {
    const range = segmentAt(segments, index)
    const { grid, timescale } = await head(signal)
    const { samples, end } = await (mode === 'copy' ? copy : convert)(
      { segmenter, track, grid, silence },
      range,
      signal
    )
    return writeFragment(index, samples, end, timescale)
  }

  return { segments, init: async signal => (await head(signal)).bytes, segment }
}

export function laggedSegments(plan: Plan): Interval[] {
  const lagged = (time: number): number => (time > plan.start && time < plan.end ? time + LAG : time)
  return plan.segments.map(({ start, end }) => ({ start: lagged(start), end: lagged(end) }))
}

/** The track's own packets, from before the range to just after it, as far as it has any. */
async function readPackets({ segmenter, track, grid }: Sound, range: Interval, signal: AbortSignal): Promise<Packet[]> {
  const cut = {
    track,
    args: ['-c:a', 'copy'],
    giveUpAt: range.end + WORST_INTERLEAVING,
    isEnough: (packets: readonly PacketInfo[]) => packets.some(({ time }) => grid.snap(time) >= range.end)
  }
  let read: Packet[] = []
  for (const start of segmenter.startingPoints(range.start - LAG)) {
    read = await segmenter.cut({ ...cut, range: { start, end: range.end - LAG } }, signal)
    if (read[0] && read[0].time <= range.start) break
  }
  return read
}

/** The frames that start within the range, and silence where it has none. */
async function copy(sound: Sound, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { grid, segmenter } = sound
  const { plan } = segmenter
  const read = await readPackets(sound, range, signal)
  const from = range.start > plan.start ? range.start : plan.start - SAME_MOMENT
  const found = read.map(packet => ({ ...packet, time: grid.snap(packet.time), isKey: true }))
  // The next segment may begin with silence too.
  const holes = grid.holes(found, { start: from, end: range.end + 2 * grid.step })
  const data = holes.some(time => time < range.end) && (await sound.silence(signal))
  const silent = data ? holes.map(time => ({ time, data, isKey: true })) : []
  const within = [...found, ...silent].filter(({ time }) => time >= from && time < range.end)
  // A player would wait for ever at an empty segment.
  if (within.length === 0)
    throw new PlayheadError('UNSUPPORTED', 'This track has no sound here; ask for it to be converted.')
  const later = [...found.map(({ time }) => time), ...holes].filter(time => time >= range.end)
  const samples = within.sort((a, b) => a.time - b.time).map(frame => ({ ...frame, time: frame.time - plan.start }))
  return { samples, end: Math.min(...later, range.end + 2 * grid.step) - plan.start }
}

/**
 * Every segment is encoded on one grid of AAC frames that runs through the whole film,
 * so each frame holds the samples that it would hold if the film were encoded in one go.
 */
async function convert(sound: Sound, range: Interval, signal: AbortSignal): Promise<Frames> {
  const { segmenter, track, grid } = sound
  const { plan } = segmenter
  const frameAt = (time: number): number => Math.round(((time - plan.start) * RATE) / FRAME)
  const [first, next] = [frameAt(range.start), frameAt(range.end)]
  const firstSample = (first - SPARE_FRAMES) * FRAME
  // The resampler starts on a sample of both rates, so that it has the same phase in every segment.
  const zero = Math.floor(firstSample / COMMON_PERIOD) * COMMON_PERIOD
  const frameOf = (packet: PacketInfo): number => (Math.round(packet.time * RATE) + zero) / FRAME

  function filters(padStart: boolean): string {
    return [
      ...(plan.container === 'mpeg' ? [grid.steadyingFilter()] : []),
      grid.filter(plan.start + zero / RATE),
      `aresample=async=1:min_comp=0:min_hard_comp=0.02${padStart ? ':first_pts=0' : ''}`,
      'atrim=start=0',
      `aresample=${RATE}`,
      'apad',
      `atrim=start_pts=${firstSample - zero}:end_pts=${(next + SPARE_FRAMES) * FRAME - zero}`
    ].join(',')
  }

  let encoded: Packet[] = []
  const starts = segmenter.startingPoints(range.start - LAG)
  for (const start of starts) {
    // Sound that is still missing at the last try is missing from the film.
    const args = ['-af', filters(start === starts.at(-1)), ...ENCODE]
    const giveUpAt = range.end + WORST_INTERLEAVING
    const cut = { track, args, range: { start, end: range.end - LAG }, giveUpAt }
    encoded = await segmenter.cut(cut, signal)
    // The encoder's own first frame comes before its input.
    if (encoded[0] && frameOf(encoded[0]) === first - SPARE_FRAMES - 1) break
  }

  const frames = new Map(encoded.map(packet => [frameOf(packet), packet.data]))
  const samples = Array.from({ length: next - first }, (_, position) => ({
    time: ((first + position) * FRAME) / RATE,
    isKey: true,
    data: frames.get(first + position) ?? SILENT_STEREO
  }))
  return { samples, end: (next * FRAME) / RATE }
}
