// @module-tag system
import { run } from './program.js'

export interface ProbedStream {
  index: number
  codec_type: string
  codec_name: string
  width?: number
  height?: number
  channels?: number
}

export interface ProbedPacket {
  time: number
  offset: number
  isKeyframe: boolean
}

/** What ffprobe says of a file, and of each packet of its first video stream. */
export async function probe(
  file: string
): Promise<{ duration: number; streams: ProbedStream[]; packets: ProbedPacket[] }> {
  const entries = 'format=duration:stream:packet=stream_index,pts_time,pos,flags'
  const found = JSON.parse(await run('ffprobe', ['-v', 'error', '-of', 'json', '-show_entries', entries, file]))
  const video = found.streams.find(stream => stream.codec_type === 'video')
  return {
    duration: Number(found.format.duration),
    streams: found.streams,
    packets: found.packets
      .filter(packet => packet.stream_index === video?.index)
      .map(({ pts_time, pos, flags }) => ({
        time: Number(pts_time),
        offset: Number(pos),
        isKeyframe: flags[0] === 'K'
      }))
  }
}
