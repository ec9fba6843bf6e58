import { z } from 'zod'
import type { ByteSource } from '../byte-source.js'
import type { Ffmpeg } from './ffmpeg.js'

const number = z.coerce.number().optional().catch(undefined)

const Stream = z.object({
  index: z.number(),
  codec_type: z.enum(['video', 'audio', 'subtitle', 'other']).catch('other'),
  codec_name: z.string().default('unknown'),
  profile: z.string().optional(),
  sample_rate: number,
  channels: z.number().optional(),
  width: z.number().optional(),
  start_time: number,
  duration: number,
  disposition: z.record(z.string(), z.number()).default({}),
  tags: z.object({ language: z.string().optional(), title: z.string().optional() }).default({})
})

const Packet = z
  .object({
    stream_index: z.number(),
    pts_time: number,
    dts_time: number,
    duration_time: number,
    pos: number,
    size: number,
    flags: z.string().default('')
  })
  .transform(packet => ({
    stream: packet.stream_index,
    time: packet.pts_time ?? packet.dts_time,
    duration: packet.duration_time ?? 0,
    offset: packet.pos,
    size: packet.size,
    isKey: packet.flags.startsWith('K')
  }))

const Report = z.object({
  streams: z.array(Stream).default([]),
  packets: z.array(Packet).default([]),
  format: z.object({ start_time: number, duration: number }).default({})
})

export type Stream = z.infer<typeof Stream>
export type Report = z.infer<typeof Report>

export const SHOW_STREAMS = ['-show_format', '-show_streams']
export const SHOW_PACKETS = ['-show_entries', 'packet=stream_index,pts_time,dts_time,duration_time,pos,size,flags']

export interface Input {
  source: ByteSource
  demuxer: string
}

/** What `args` do not ask for is empty. */
export async function ffprobe(
  ffmpeg: Ffmpeg,
  input: Input,
  args: readonly string[],
  signal: AbortSignal
): Promise<Report> {
  const output = await ffmpeg.run(
    { ...input, program: 'ffprobe', inputArgs: args, outputArgs: ['-of', 'json=c=1'] },
    signal
  )
  return Report.parse(JSON.parse(output.toString()))
}
