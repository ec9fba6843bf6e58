// Where drawn subtitles come from. A file beside the film is turned into the packets that an embedded track has.
import { MiB, KiB } from '../../../src/common/units.js'
import { request } from '../../server/api.js'
import { PacketFeed, type PacketListener } from '../packet-feed.js'
import { RangeFeed } from '../range-feed.js'
import type { DrawnFormat } from './messages.js'
import { displaySetsIn } from './pgs.js'
import type { VobSubStream } from './vobsub-index.js'

/** More than the largest display set, which is a screenful that does not compress. */
const MAX_PGS_READ_BYTES = 8 * MiB
const PGS_READ_BYTES = 256 * KiB
/** A subpicture is under 53 kB, and its packs have some headers and padding. */
const MAX_SUBPICTURE_BYTES = 64 * KiB

export type DrawnSource =
  | { format: DrawnFormat; packetsUrl: string }
  | { format: 'ass'; script: string }
  | { format: 'ass' | 'pgs'; url: string }
  | { format: 'vobsub'; url: string; header: string; stream: VobSubStream }

export function feedOf(source: DrawnSource, listener: PacketListener): RangeFeed {
  if ('packetsUrl' in source) return new PacketFeed(source.packetsUrl, listener)
  if (source.format === 'vobsub') return vobSubFeed(source, listener)
  if (source.format === 'pgs') return pgsFeed(source.url, listener)
  let hasScript = false
  return new RangeFeed(async (_, signal) => {
    if (hasScript) return
    const script = 'script' in source ? source.script : await (await request(source.url, { signal })).text()
    signal.throwIfAborted()
    hasScript = true
    listener.header(new TextEncoder().encode(script))
  })
}

/** A .sup has no index and may take 30 MB, so it is read from its start, but only as far as the viewer has got. */
function pgsFeed(url: string, listener: PacketListener): RangeFeed {
  let [offset, reached, size] = [0, 0, PGS_READ_BYTES]
  return new RangeFeed(async ({ to }, signal) => {
    while (reached < to) {
      const { bytes, isLast } = await readRange(url, offset, size, signal)
      const { packets, length } = displaySetsIn(bytes)
      if (length === 0 && size >= MAX_PGS_READ_BYTES) throw new Error('The file is damaged, or is not PGS.')
      if (length === 0) size *= 2
      offset += length
      reached = isLast ? Infinity : (packets.at(-1)?.time ?? reached)
      for (const packet of packets) listener.packet(packet)
    }
  })
}

function vobSubFeed(
  { url, header, stream: { cues } }: Extract<DrawnSource, { stream: unknown }>,
  listener: PacketListener
): RangeFeed {
  const sent = new Set<number>()
  listener.header(new TextEncoder().encode(header))
  return new RangeFeed(async ({ from, to }, signal) => {
    for (const [place, { time, offset }] of cues.entries()) {
      const next = cues[place + 1] ?? { time: Infinity, offset: Infinity }
      if (sent.has(place) || time >= to || next.time <= from) continue
      const room = next.offset > offset ? next.offset - offset : Infinity
      const { bytes: data } = await readRange(url, offset, Math.min(room, MAX_SUBPICTURE_BYTES), signal)
      sent.add(place)
      listener.packet({ time, duration: 0, data })
    }
  })
}

async function readRange(
  url: string,
  start: number,
  length: number,
  signal: AbortSignal
): Promise<{ bytes: Uint8Array<ArrayBuffer>; isLast: boolean }> {
  const response = await request(url, { headers: { Range: `bytes=${start}-${start + length - 1}` }, signal })
  const body = new Uint8Array(await response.arrayBuffer())
  signal.throwIfAborted()
  // A proxy may have sent all of it.
  if (response.status !== 206)
    return { bytes: body.slice(start, start + length), isLast: start + length >= body.length }
  return { bytes: body, isLast: start + length >= Number(response.headers.get('Content-Range')?.split('/')[1]) }
}
