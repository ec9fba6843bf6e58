import { inflateSync } from 'node:zlib'

import { TimeSlicer } from '../../common/time-slicer.js'
import { ByteCursor } from '../byte-cursor.js'
import { asBuffer } from '../byte-source.js'
import type { Batch, Demuxer, FilmSource, Packet, ReadingOptions, StoredFormat } from '../demuxer.js'
import { MAX_PACKET_BYTES } from '../demuxer.js'
import { keyframeAt, SAME_MOMENT, type Keyframe, type Track } from '../film.js'
import { unlessDamaged } from '../index-search.js'
import { framesOf, ID, inOwnCluster, readBlocks, writeElement, type Block, type Blocks } from './blocks.js'
import { eachChild, headerAt, type Element } from './elements.js'
import { dataOf, readInfo, type Segment } from './segment.js'
import { firstCluster } from './without-middle.js'

const COMPRESSION = { zlib: 0, headerStripping: 3 }
const SCOPE = { frames: 1, codecPrivate: 2 }
const DEFAULT_SAMPLE_RATE = 8000

interface StoredTrack {
  format: StoredFormat
  /** What the codec's own delay adds to the times, in ticks. */
  delay: number
  unpack: (frame: Buffer) => Buffer
}

export async function openMatroska(
  source: FilmSource,
  segment: Segment,
  keyframes: readonly Keyframe[],
  signal: AbortSignal
): Promise<Demuxer> {
  const slicer = new TimeSlicer(signal)
  const [info, entries] = [
    await dataOf(source, segment, 'Info', signal),
    await dataOf(source, segment, 'Tracks', signal)
  ]
  const { ticksPerSecond } = await readInfo(info, slicer)
  const stored: StoredTrack[] = []
  await eachChild(entries, ['TrackEntry'], slicer, entry => stored.push(storedTrack(entry, ticksPerSecond)))
  // An excerpt has the film's own headers, without the attachments, and a cluster to mark their end.
  const head = Buffer.concat([
    asBuffer(await source.read(0, (await headerAt(source, 0, signal)).end - 1, signal)),
    writeElement(ID.segment),
    writeElement(ID.info, [info]),
    writeElement(ID.tracks, [entries]),
    inOwnCluster({ clusterTime: 0, element: Buffer.alloc(0) })
  ])

  async function* blocksFrom(tracks: readonly Track[], options: ReadingOptions): AsyncGenerator<Blocks> {
    const keyframe = keyframeAt(keyframes, options.time) ?? { time: 0, offset: segment.dataStart }
    // Sound may come before the first keyframe.
    const first =
      keyframe === keyframes[0] && (await unlessDamaged(firstCluster(source, options.signal), options.signal))
    const cursor = new ByteCursor(source, first || keyframe.offset, options)
    const numbers = tracks.map(track => track.number)
    // The keyframe may lie in the middle of its cluster.
    let awaited = tracks.find(track => track.kind === 'video')?.number
    const isWanted = ({ track, isKey, time }: Block): boolean => {
      if (track === awaited && isKey && time / ticksPerSecond >= keyframe.time - SAME_MOMENT) awaited = undefined
      return track !== awaited
    }
    for await (const { blocks, reached } of readBlocks(cursor, source.length, numbers)) {
      yield { blocks: blocks.filter(isWanted), reached }
    }
  }

  async function* batchesOf(
    shared: SharedBlocks,
    track: Track,
    contentsOf: (block: Block) => Buffer[]
  ): AsyncGenerator<Batch> {
    const delay = stored[track.order]?.delay ?? 0
    const packetsOf = (block: Block): Packet[] =>
      contentsOf(block).map((data, place, all) => ({
        time: (block.time - delay) / ticksPerSecond,
        duration: block.duration / ticksPerSecond / all.length,
        isKey: block.isKey,
        isLaced: place > 0,
        data
      }))
    for await (const { blocks, reached } of shared.of(track.number)) {
      yield { packets: blocks.flatMap(packetsOf), reached: reached / ticksPerSecond }
    }
  }

  return {
    formatOf: track => stored[track.order]?.format ?? {},
    read(tracks, options) {
      const shared = new SharedBlocks(blocksFrom(tracks, options))
      const unpack = (track: Track, frame: Buffer): Buffer => stored[track.order]?.unpack(frame) ?? frame
      return {
        packets: track => batchesOf(shared, track, block => framesOf(block).map(frame => unpack(track, frame))),
        excerpt: track => ({ head, batches: batchesOf(shared, track, block => [inOwnCluster(block)]) })
      }
    }
  }
}

/** Deals one reading out to its tracks. Whichever has run out reads on for all. */
class SharedBlocks {
  readonly #source: AsyncIterator<Blocks, unknown>
  readonly #kept = new Map<number, Block[]>()
  #reached = -Infinity
  #isEnded = false
  /** One that has failed stays, for every track to meet. */
  #reading: Promise<void> | undefined

  constructor(source: AsyncIterator<Blocks, unknown>) {
    this.#source = source
  }

  async *of(track: number): AsyncGenerator<Blocks> {
    while (this.#kept.has(track) || !this.#isEnded) {
      if (!this.#kept.has(track)) await (this.#reading ??= this.#read())
      const blocks = this.#kept.get(track) ?? []
      this.#kept.delete(track)
      yield { blocks, reached: this.#reached }
    }
  }

  async #read(): Promise<void> {
    const next = await this.#source.next()
    this.#reading = undefined
    if (next.done) this.#isEnded = true
    else {
      this.#reached = next.value.reached
      for (const block of next.value.blocks) {
        if (!this.#kept.get(block.track)?.push(block)) this.#kept.set(block.track, [block])
      }
    }
  }
}

function storedTrack(entry: Element, ticksPerSecond: number): StoredTrack {
  const encoding = entry.child('ContentEncodings')?.child('ContentEncoding')
  const scope = encoding?.child('ContentEncodingScope')?.number ?? SCOPE.frames
  const decoderOf = (part: number): ((data: Buffer) => Buffer) =>
    decompressor(scope & part ? encoding?.child('ContentCompression') : undefined)
  const codecPrivate = entry.child('CodecPrivate')?.bytes
  const video = entry.child('Video')
  const [width, height] = [video?.child('DisplayWidth')?.number, video?.child('DisplayHeight')?.number]
  const decode = decoderOf(SCOPE.frames)
  // WebM puts a cue's identifier and settings before its text, on a line each.
  const hasPreamble = entry.child('CodecID')?.text?.startsWith('D_WEBVTT')
  return {
    format: {
      codecPrivate: codecPrivate && decoderOf(SCOPE.codecPrivate)(codecPrivate),
      sampleRate: entry.child('Audio')?.child('SamplingFrequency')?.number ?? DEFAULT_SAMPLE_RATE,
      display: width && height ? { width, height } : undefined
    },
    delay: Math.round(((entry.child('CodecDelay')?.number ?? 0) / 1e9) * ticksPerSecond),
    unpack: hasPreamble ? frame => Buffer.from(String(decode(frame)).replace(/^(.*\r?\n){2}/, '')) : decode
  }
}

/** What cannot be unpacked comes out empty, and is left out like any empty packet. */
function decompressor(compression: Element | undefined): (data: Buffer) => Buffer {
  if (!compression) return data => data
  const algorithm = compression.child('ContentCompAlgo')?.number ?? COMPRESSION.zlib
  const stripped = compression.child('ContentCompSettings')?.bytes ?? Buffer.alloc(0)
  if (algorithm === COMPRESSION.headerStripping) return data => Buffer.concat([stripped, data])
  return data => {
    try {
      return inflateSync(data, { maxOutputLength: MAX_PACKET_BYTES })
    } catch {
      return Buffer.alloc(0)
    }
  }
}
