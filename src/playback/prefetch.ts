// Which bytes of a film a player will want next: its index, its opening, the place of a seek.
import { onAbort } from '../common/on-abort.js'
import { Timeline } from '../common/timeline.js'
import { KiB, MiB } from '../common/units.js'
import type { ByteSource, Span } from '../media/byte-source.js'
import { isVideo } from '../media/file-names.js'
import { keyframeAt } from '../media/film.js'
import { findIndex, type FilmIndex } from '../media/film-index.js'
import type { Playable } from './playable.js'

/** Players look this far from the end for an index or a duration, in almost any container. */
const TAIL_BYTES = 512 * KiB
/** A short clip has a short index, and fetching most of the clip from its end would hold up its start. */
const TAIL_SHARE = 1 / 16
/** Just behind the first piece of the head, which is due in 50 ms. */
const TAIL_DEADLINE_MS = 100
/** Enough for a player to show the first seconds. */
const OPENING_BYTES = 2 * MiB

/** The end of a film is its last tenth, or its last three minutes if that is less. */
const ENDING_SHARE = 0.1
const ENDING_SECONDS = 180
/** Browsers start reading an index at a block boundary before it, and players look for tags at the very end. */
const INDEX_MARGIN_BYTES = 64 * KiB
/** Where the container is unknown, this much may be an index, as in AVI. */
const UNKNOWN_INDEX_SHARE = 0.02

/** The sound for a keyframe may lie before it, and players aim a little early. */
const BEFORE_SECONDS = 0.5
/** What a player buffers before it goes on. */
const AFTER_SECONDS = 3
/** What a browser decodes before it shows a picture. */
const FIRST_PICTURE_SECONDS = 0.75
/** A film may have hardly any keyframes. */
const MAX_SEEK_BYTES = 64 * MiB

export interface LoadedIndex {
  index: FilmIndex | undefined
  /** Reading these bytes is watching the end, and not looking for an index. */
  ending: Span
}

/** Asks for a file's head, its tail and then its index, as urgently as a player would. */
export async function loadIndex(file: Playable, signal: AbortSignal): Promise<LoadedIndex> {
  const tailDueAt = performance.now() + TAIL_DEADLINE_MS
  const finding = findIndex(byteSourceOf(file), { signal })
  const withdrawTail = isVideo(file) ? requestTail(file, signal) : undefined
  const found = await finding
  if (found?.span && found.span.end < tailStart(file.length)) withdrawTail?.()

  // No frame of an MP4 can be shown without its index. So it takes the tail's place in the queue, ahead of the
  // frames that a player has asked for since. Matroska can start without its own.
  const hurried =
    found?.container === 'mp4' && file.prefetch({ ...found.span, deadline: tailDueAt - performance.now(), signal })
  const [index] = await Promise.all([found?.read(), hurried])
  if (index) file.setTimeline(index.timeline)
  return { index, ending: endingOf(file.length, index, found?.span) }
}

/**
 * A file for parsers and ffmpeg, to which a disc's clips are on one clock. Reads fetch their own bytes and no more.
 * They are as urgent as a player's, unless `deadline` says otherwise.
 */
export function byteSourceOf(file: Playable, deadline?: number): ByteSource {
  const read: ByteSource['read'] = (start, end, signal) => file.read({ start, end, deadline, signal })
  const source = { length: file.length, read }
  return file.packing?.retime?.(source) ?? source
}

/** Fetches the first seconds of a file, once every reader has what it wants. */
export function fetchOpening(file: Playable, signal: AbortSignal): Promise<void> {
  return file.prefetch({ start: 0, end: Math.min(OPENING_BYTES, file.length) - 1, deadline: Infinity, signal })
}

/** Fetches the index of a file, or else its tail, once every reader has what it wants. Nothing is parsed. */
export async function fetchIndex(file: Playable, signal: AbortSignal): Promise<void> {
  const found = await findIndex(byteSourceOf(file, Infinity), { signal })
  const span = found?.span ?? { start: tailStart(file.length), end: file.length - 1 }
  await file.prefetch({ ...span, deadline: Infinity, signal })
}

/** The bytes that a player reads before it plays on from `time`. It has to decode from the keyframe before. */
export function seekSpan({ timeline: points, keyframes }: FilmIndex, length: number, time: number): Span {
  const timeline = new Timeline(points)
  const keyframe = keyframes.findLast(keyframe => keyframe.time <= time) ?? { time: keyframes.length > 0 ? 0 : time }
  const end = Math.min(timeline.offsetAt(time + AFTER_SECONDS), length - 1)
  const start = Math.min(timeline.offsetAt(keyframe.time - BEFORE_SECONDS), end)
  return { start, end: Math.min(end, start + MAX_SEEK_BYTES) }
}

/** The bytes without which nothing can be shown at `time`: from the keyframe before it to a few frames after. */
export function firstPictureSpan({ timeline, keyframes }: FilmIndex, length: number, time: number): Span | undefined {
  const start = keyframeAt(keyframes, time)?.offset
  const end = Math.min(new Timeline(timeline).offsetAt(time + FIRST_PICTURE_SECONDS), length - 1)
  return start !== undefined && start < end ? { start, end: Math.min(end, start + MAX_SEEK_BYTES) } : undefined
}

/** Gives the function that withdraws the request. */
function requestTail(file: Playable, signal: AbortSignal): () => void {
  const controller = new AbortController()
  const withdraw = (): void => controller.abort()
  const forget = onAbort(signal, withdraw)
  file
    .prefetch({
      start: tailStart(file.length),
      end: file.length - 1,
      deadline: TAIL_DEADLINE_MS,
      signal: controller.signal
    })
    .then(forget, forget)
  return withdraw
}

function tailStart(length: number): number {
  return length - Math.min(TAIL_BYTES, Math.ceil(length * TAIL_SHARE))
}

function endingOf(length: number, index: FilmIndex | undefined, span: Span | undefined): Span {
  if (!index) {
    return {
      start: length * (1 - ENDING_SHARE),
      end: Math.min(length * (1 - UNKNOWN_INDEX_SHARE), tailStart(length)) - 1
    }
  }
  const seconds = Math.min(index.duration * ENDING_SHARE, ENDING_SECONDS)
  const start = new Timeline(index.timeline).offsetAt(index.duration - seconds)
  const lastFrame = Math.max(0, (span && span.start > length / 2 ? span.start : length) - INDEX_MARGIN_BYTES)
  return { start: Math.min(start, lastFrame), end: lastFrame }
}
