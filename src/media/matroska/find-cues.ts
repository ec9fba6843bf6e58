import { EbmlTagId } from 'ebml-iterator'

import { TimeSlicer } from '../../common/time-slicer.js'
import { holding, type ByteSource, type Span } from '../byte-source.js'
import { checkedSpan, damaged, isTail, MAX_TOP_LEVEL_PARTS, type FoundIndex } from '../index-search.js'
import { dataAt, eachChild, headerAt } from './elements.js'
import { dataOf, readSegment, readTracks, type Segment } from './segment.js'

/** Reads the head of a Matroska file until it is known where its Cues are. */
export async function findCues(source: ByteSource, signal?: AbortSignal): Promise<FoundIndex | undefined> {
  const segment = await mapSegment(source, [EbmlTagId.Info, EbmlTagId.Tracks, EbmlTagId.Cues], signal)
  const span = await spanOfCues(source, segment, signal)
  return {
    container: 'matroska',
    span,
    read: async () => {
      const held = span ? holding(source, span.start, await source.read(span.start, span.end, signal)) : source
      return readSegment(held, segment, signal)
    },
    openDemuxer: async (film, keyframes, stop) =>
      (await import('./demuxer.js')).openMatroska(film, segment, keyframes, stop),
    readTracks: async () => readTracks(await dataOf(source, segment, 'Tracks', signal), new TimeSlicer(signal))
  }
}

/** The offset of a top-level element that a film need not have. */
export async function findPart(
  source: ByteSource,
  name: 'Chapters' | 'Attachments',
  signal?: AbortSignal
): Promise<number | undefined> {
  return (await mapSegment(source, [EbmlTagId[name]], signal)).places.get(EbmlTagId[name])
}

/** Notes the elements before the first cluster, and those that a SeekHead lists, until all of `wanted` are known. */
async function mapSegment(source: ByteSource, wanted: readonly number[], signal?: AbortSignal): Promise<Segment> {
  const ebml = await headerAt(source, 0, signal)
  const header = await headerAt(source, ebml.end, signal)
  if (header.id !== EbmlTagId.Segment) throw damaged('no segment')

  const segment: Segment = { dataStart: header.dataStart, places: new Map() }
  const isMapped = (): boolean => wanted.every(id => segment.places.has(id))
  let offset = segment.dataStart
  for (let count = 0; count < MAX_TOP_LEVEL_PARTS && offset < source.length && !isMapped(); count++) {
    const { id, end } = await headerAt(source, offset, signal)
    if (id === EbmlTagId.Cluster) break
    if (id === EbmlTagId.SeekHead) await readSeekHead(source, offset, segment, signal)
    else segment.places.set(id, offset)
    offset = end
  }
  // An editor that has no room in the first SeekHead moves the entries to a second, at the end.
  const laterSeekHead = segment.places.get(EbmlTagId.SeekHead)
  if (laterSeekHead !== undefined && !isMapped()) await readSeekHead(source, laterSeekHead, segment, signal)
  return segment
}

async function readSeekHead(source: ByteSource, offset: number, segment: Segment, signal?: AbortSignal): Promise<void> {
  await eachChild(await dataAt(source, offset, 'SeekHead', signal), ['Seek'], new TimeSlicer(signal), seek => {
    const id = seek.child('SeekID')?.bytes
    const position = seek.child('SeekPosition')?.number
    if (id?.length !== 4 || position === undefined || segment.places.size > MAX_TOP_LEVEL_PARTS) return
    if (!segment.places.has(id.readUInt32BE())) segment.places.set(id.readUInt32BE(), segment.dataStart + position)
  })
}

/**
 * A SeekHead gives no sizes. Near the end, the Cues are taken to run to the end of the file, which saves waiting for
 * their header and brings the tags that players read next. Only attachments are large enough to be left out.
 */
async function spanOfCues(source: ByteSource, { places }: Segment, signal?: AbortSignal): Promise<Span | undefined> {
  const start = places.get(EbmlTagId.Cues)
  if (start === undefined) return undefined
  if (!isTail(source, start)) return checkedSpan(source, start, (await headerAt(source, start, signal)).end - start)
  const attachments = places.get(EbmlTagId.Attachments) ?? 0
  return checkedSpan(source, start, (attachments > start ? attachments : source.length) - start)
}
