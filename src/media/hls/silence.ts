import { PlayheadError } from '../../common/errors.js'
import type { Track } from '../film.js'
import { silentAacFrame } from './aac-silence.js'
import type { FrameGrid } from './frame-grid.js'
import type { Segmenter } from './segmenter.js'

/**
 * A frame of silence that can stand among a track's own: it has their codec, rate, channels and length.
 * Undefined if ffmpeg cannot encode one.
 */
export async function silentFrame(
  segmenter: Segmenter,
  track: Track,
  grid: FrameGrid,
  signal: AbortSignal
): Promise<Buffer | undefined> {
  const known = track.codec === 'aac' && silentAacFrame(track.channels ?? 0)
  if (known) return known
  // An encoder's first frames may be short, or hold its delay.
  const args = ['-af', 'volume=0:precision=fixed,apad', '-c:a', ...encoderOf(track.codec, grid), '-frames:a', '3']
  try {
    const { packets } = await segmenter.readHead(track, args, { probe: true, asPackets: true }, signal)
    // ffmpeg 9 then flushes the encoder, which may add a short or an empty packet.
    return packets.findLast(({ duration }) => Math.abs(duration / grid.step - 1) < 0.01)?.data
  } catch (error) {
    if (error instanceof PlayheadError && error.code === 'PROGRAM_FAILED') return undefined
    throw error
  }
}

function encoderOf(codec: string, { step, samples }: FrameGrid): string[] {
  if (codec === 'opus') return ['libopus', '-frame_duration', (step * 1000).toFixed(1)]
  if (codec === 'flac') return ['flac', '-frame_size', String(samples)]
  // A frame that kept its data in those before it would not decode by itself.
  return codec === 'mp3' ? ['libmp3lame', '-reservoir', '0'] : [codec]
}
