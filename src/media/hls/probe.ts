import { z } from 'zod'
import type { ByteSource } from '../byte-source.js'
import type { Track } from '../film.js'
import { languageTag } from '../languages.js'
import { PROBING } from './segmenter.js'
import type { Ffmpeg } from './ffmpeg.js'
import { makePlan, unsupported, type Plan } from './plan.js'

const HEAD_BYTES = 1024

/** The demuxers that may be used, and how each one's files begin. ffmpeg is never left to guess. */
const SIGNATURES: Record<string, (head: string) => boolean> = {
  matroska: head => head.startsWith('\x1a\x45\xdf\xa3'),
  mp4: head => /^.{4}(ftyp|moov|mdat|free|wide|skip)/s.test(head),
  avi: head => /^RIFF.{4}AVI /s.test(head),
  // Packets of 188 bytes, or of 192 on a Blu-ray.
  mpegts: head => /^(G.{187}){4}|^(.{4}G.{187}){4}/s.test(head),
  mpeg: head => head.startsWith('\x00\x00\x01\xba'),
  asf: head => head.startsWith('\x30\x26\xb2\x75\x8e\x66\xcf\x11'),
  flv: head => head.startsWith('FLV\x01'),
  ogg: head => head.startsWith('OggS')
}

const seconds = z.coerce.number().optional().catch(undefined)

const Stream = z.object({
  index: z.number(),
  codec_type: z.enum(['video', 'audio', 'subtitle', 'other']).catch('other'),
  codec_name: z.string().default('unknown'),
  channels: z.number().optional(),
  start_time: seconds,
  disposition: z.record(z.string(), z.number()).default({}),
  tags: z.object({ language: z.string().optional(), title: z.string().optional() }).default({})
})

const Report = z.object({ streams: z.array(Stream), format: z.object({ start_time: seconds, duration: seconds }) })

/** Plans a film that has no index we can read, from what ffprobe finds at its two ends. */
export async function planByProbing(ffmpeg: Ffmpeg, source: ByteSource, signal: AbortSignal): Promise<Plan> {
  const demuxer = await recognise(source, signal)
  const outputArgs = ['-of', 'json', '-show_format', '-show_streams']
  const output = await ffmpeg.run({ program: 'ffprobe', source, demuxer, inputArgs: PROBING, outputArgs }, signal)
  const { streams, format } = Report.parse(JSON.parse(output.bytes().toString()))

  const playable = streams.filter(stream => !stream.disposition.attached_pic && stream.channels !== 0)
  const fileStart = format.start_time ?? 0
  const start = playable.find(stream => stream.codec_type === 'video')?.start_time ?? fileStart
  // Matroska's duration is the time at which it ends; the others count from their start.
  const end = (format.duration ?? NaN) + (demuxer === 'matroska' ? 0 : fileStart)
  return makePlan(demuxer, playable.map(toTrack), { start, end }, [])
}

async function recognise(source: ByteSource, signal: AbortSignal): Promise<string> {
  const bytes = source.length > 0 ? await source.read(0, Math.min(HEAD_BYTES, source.length) - 1, signal) : []
  const head = Buffer.from(bytes).toString('latin1')
  const [demuxer] = Object.entries(SIGNATURES).find(([, matches]) => matches(head)) ?? []
  if (!demuxer) throw unsupported('it is not Matroska, MP4, AVI, MPEG, WMV, FLV or Ogg')
  return demuxer
}

function toTrack(stream: z.infer<typeof Stream>): Track {
  const { language = 'und', title } = stream.tags
  return {
    number: stream.index + 1,
    order: stream.index,
    kind: stream.codec_type,
    codec: stream.codec_name,
    channels: stream.channels,
    language: languageTag(language),
    name: title,
    isDefault: stream.disposition.default === 1,
    isForced: stream.disposition.forced === 1
  }
}
