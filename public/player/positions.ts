import { Stored } from '../common/stored.js'

const MOST_POSITIONS = 500
/** Less than this is not worth coming back to. */
const LEAST_SECONDS = 5
/** Closing titles need not be watched. */
const FINISHED_SHARE = 0.95

export interface Position {
  time: number
  isFinished: boolean
}

type Entry = [infoHash: string, fileIndex: number, time: number, duration: number]

/** The latest comes last. */
const entries = new Stored('positions', stored => (Array.isArray(stored) ? stored.filter(isEntry) : []))

function isEntry(entry: unknown): entry is Entry {
  return Array.isArray(entry) && entry.length === 4 && entry.slice(1).every(Number.isFinite)
}

/** Where each file of a torrent was left, by its index. */
export function positionsIn(infoHash: string): Map<number, Position> {
  const own = entries.read().filter(([hash]) => hash === infoHash)
  return new Map(
    own.map(([, index, time, duration]) => [index, { time, isFinished: time >= duration * FINISHED_SHARE }])
  )
}

/** The index of the file that was watched last, unless it was watched to the end. */
export function lastUnfinished(infoHash: string): number | undefined {
  const [index, position] = [...positionsIn(infoHash)].at(-1) ?? []
  return position?.isFinished ? undefined : index
}

export function startTimeOf(infoHash: string, fileIndex: number): number {
  const position = positionsIn(infoHash).get(fileIndex)
  return position && !position.isFinished ? position.time : 0
}

export function rememberPosition(infoHash: string, fileIndex: number, time: number, duration: number): void {
  const kept = entries.read().filter(([hash, index]) => hash !== infoHash || index !== fileIndex)
  if (time >= LEAST_SECONDS) kept.push([infoHash, fileIndex, time, duration])
  entries.write(kept.slice(-MOST_POSITIONS))
}
