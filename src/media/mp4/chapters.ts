import { BoxParser } from 'mp4box'

import { asBuffer, type ByteSource, type Span } from '../byte-source.js'
import type { Chapter } from '../film.js'
import { checkedSpan } from '../index-search.js'
import { boxesIn, findBox, requireBox } from './boxes.js'
import { chapterTracksOf } from './movie.js'
import { parseBox } from './sample-description.js'

const { co64, mdhd, stco, stsc, stsz, stts, tkhd } = BoxParser.box

const NERO_TICKS_PER_SECOND = 10_000_000
/** Nero's list counts its chapters in one byte, so one that is this long may have been cut. */
const FULL_NERO_LIST = 255
const MAX_SAMPLE_BYTES = 1024

/** Nero's list lies in the index, so it is tried before Apple's text track, which lies among the frames. */
export async function chaptersOf(
  source: ByteSource,
  index: Span,
  limit: number,
  signal?: AbortSignal
): Promise<Chapter[]> {
  const moov = requireBox(asBuffer(await source.read(index.start, index.end, signal)), 'moov')
  const nero = findBox(moov, 'udta/chpl')
  const listed = nero ? neroChapters(nero) : []
  const trak = listed.length > 0 && listed.length < FULL_NERO_LIST ? undefined : chapterTrack(moov)
  if (!trak) return listed
  return Promise.all(
    samplesOf(trak, limit).map(async ({ start, offset, size }) => {
      if (size < 2) return { start, title: '' }
      const span = checkedSpan(source, offset, Math.min(size, MAX_SAMPLE_BYTES))
      return { start, title: titleIn(asBuffer(await source.read(span.start, span.end, signal))) }
    })
  )
}

function neroChapters(chpl: Buffer): Chapter[] {
  const chapters: Chapter[] = []
  // Version 1 has four more bytes before the count.
  let at = chpl[0] === 0 ? 4 : 8
  for (let count = chpl[at++] ?? 0; count > 0 && at + 9 <= chpl.length; count--) {
    const end = at + 9 + chpl.readUInt8(at + 8)
    const start = Number(chpl.readBigUInt64BE(at)) / NERO_TICKS_PER_SECOND
    chapters.push({ start, title: chpl.toString('utf8', at + 9, end) })
    at = end
  }
  return chapters
}

/** The chapters may have a track of pictures too. */
function chapterTrack(moov: Buffer): Buffer | undefined {
  const traks = Array.from(boxesIn(moov)).flatMap(box => (box.type === 'trak' ? [box.body] : []))
  const ids = traks.flatMap(chapterTracksOf)
  return traks.find(
    trak =>
      ids.includes(parseBox(new tkhd(), requireBox(trak, 'tkhd')).track_id) &&
      /text|sbtl/.test(requireBox(trak, 'mdia/hdlr').toString('latin1', 8, 12))
  )
}

function samplesOf(trak: Buffer, limit: number): { start: number; offset: number; size: number }[] {
  const { timescale } = parseBox(new mdhd(), requireBox(trak, 'mdia/mdhd'))
  const table = requireBox(trak, 'mdia/minf/stbl')
  const sizeBox = requireBox(table, 'stsz')
  if (sizeBox.readUInt32BE(8) > limit) return []
  const sizes = parseBox(new stsz(), sizeBox).sample_sizes
  const times = parseBox(new stts(), requireBox(table, 'stts'))
  const lengths = times.sample_counts
    .slice(0, limit)
    .flatMap((count, run) => Array<number>(Math.min(count, limit)).fill(times.sample_deltas[run] ?? 0))
  const runs = parseBox(new stsc(), requireBox(table, 'stsc'))
  const narrow = findBox(table, 'stco')
  const chunks = narrow ? parseBox(new stco(), narrow) : parseBox(new co64(), requireBox(table, 'co64'))

  const samples = []
  let ticks = 0
  for (const [chunk, chunkStart] of chunks.chunk_offsets.slice(0, limit).entries()) {
    const count = runs.samples_per_chunk[runs.first_chunk.findLastIndex(first => first <= chunk + 1)] ?? 0
    let offset = chunkStart
    for (const size of sizes.slice(samples.length, samples.length + count)) {
      const place = samples.push({ start: ticks / timescale, offset, size }) - 1
      ticks += lengths[place] ?? 0
      offset += size
    }
  }
  return samples
}

/** A length, then the text in UTF-8 or marked UTF-16. */
function titleIn(sample: Buffer): string {
  const text = sample.subarray(2, 2 + sample.readUInt16BE(0))
  const encoding = { feff: 'utf-16be', fffe: 'utf-16le' }[text.toString('hex', 0, 2)]
  return new TextDecoder(encoding).decode(text)
}
