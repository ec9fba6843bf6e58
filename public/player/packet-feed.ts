import { isAmount, isObject, isString } from '../../src/common/guards.js'
import { request, withQuery } from '../server/api.js'
import { RangeFeed } from './range-feed.js'

/** Seconds, on the video element's clock. */
export interface SubtitlePacket {
  time: number
  /** 0 where the film does not say. */
  duration: number
  data: Uint8Array<ArrayBuffer>
}

export interface PacketListener {
  /** The track's CodecPrivate, which may be empty. It comes first, and once. */
  header(bytes: Uint8Array<ArrayBuffer>): void
  /** Each comes once, and out of order after a seek back. */
  packet(packet: SubtitlePacket): void
}

/** An embedded subtitle track as it is stored, a little ahead of the viewer. */
export class PacketFeed extends RangeFeed {
  constructor(url: string, listener: PacketListener) {
    const heard = new Set<string>()

    function hear(line: string): void {
      // A picture is told from the others by its time and its size.
      const key = `${line.length} ${line.slice(0, 400)}`
      const value: unknown = JSON.parse(line)
      if (heard.has(key) || !isObject(value)) return
      heard.add(key)
      const { header, time, duration, data } = value
      if (isString(header)) listener.header(bytesOf(header))
      if (typeof time === 'number' && isAmount(duration) && isString(data))
        listener.packet({ time, duration, data: bytesOf(data) })
    }

    super(async (range, signal) => {
      const { body } = await request(withQuery(url, range), { signal })
      const reader = body?.pipeThrough(new TextDecoderStream()).getReader()
      for (let rest = '', text; (text = (await reader?.read())?.value) !== undefined;) {
        signal.throwIfAborted()
        const lines = (rest + text).split('\n')
        rest = lines.pop() ?? ''
        lines.forEach(hear)
      }
    })
  }
}

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), character => character.charCodeAt(0))
}
