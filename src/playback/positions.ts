import { isAmount, isBoolean, isIndex, listOf, shaped } from '../common/guards.js'
import { SEEN_SHARE } from '../common/seen-share.js'
import type { Client, StateFile, Torrent } from '../engine/index.js'

/** Less than this is not worth coming back to. */
const MIN_SECONDS = 5

/** Where the viewer has got to in one playable. */
export interface Position {
  readonly fileIndex: number
  /** The second to go on from. It is 0 again once the end has been reached. */
  readonly time: number
  /** 0 if it is not known. */
  readonly duration: number
  /** It stays so through a second viewing. */
  readonly seen: boolean
  /** Keeps the torrent out of "Continue watching" until the next change. */
  readonly hidden: boolean
  /** Milliseconds since 1970. */
  readonly updatedAt: number
}

/** What is left out stays as it is. With `updatedAt`, it is a report from the past, which replaces nothing newer. */
export type PositionChange = Partial<Omit<Position, 'fileIndex'>>

interface Saved {
  /** The latest change comes first. */
  positions: Position[]
}

const isSaved = shaped<Saved>({
  positions: listOf(
    shaped<Position>({
      fileIndex: isIndex,
      time: isAmount,
      duration: isAmount,
      seen: isBoolean,
      hidden: isBoolean,
      updatedAt: isAmount
    })
  )
})

/** One position for each playable of a torrent, shared by all devices. They outlast a restart, and go with the torrent. */
export class Positions {
  readonly #client: Client
  readonly #torrent: Torrent
  #opening: Promise<StateFile<Saved>> | undefined

  constructor(client: Client, torrent: Torrent) {
    this.#client = client
    this.#torrent = torrent
  }

  /** The latest first. It does not wait for the metadata. */
  async list(): Promise<readonly Position[]> {
    return (await this.#file())?.value.positions ?? []
  }

  async get(fileIndex: number): Promise<Position | undefined> {
    return (await this.list()).find(position => position.fileIndex === fileIndex)
  }

  /** Gives the position that stands afterwards. It is on disk within two seconds, or once `saved` resolves. */
  async set(fileIndex: number, change: PositionChange): Promise<Position> {
    const file = await this.#file()
    const positions = file?.value.positions ?? []
    const old = positions.find(position => position.fileIndex === fileIndex)
    const position = changed(old ?? { ...UNWATCHED, fileIndex }, change)
    if (old && change.updatedAt !== undefined && !isLater(position, old)) return old
    const others = positions.filter(other => other !== old)
    this.#save(file, [position, ...others].sort(latestFirst))
    return position
  }

  /** Without an index, all of the torrent's. */
  async clear(fileIndex?: number): Promise<void> {
    const file = await this.#file()
    const positions = file?.value.positions ?? []
    const kept = positions.filter(position => fileIndex !== undefined && position.fileIndex !== fileIndex)
    if (kept.length < positions.length) this.#save(file, kept)
  }

  async saved(): Promise<void> {
    await (await this.#file())?.saved()
  }

  #save(file: StateFile<Saved> | undefined, positions: Position[]): void {
    if (!file) return
    file.value = { positions }
    file.saveEventually()
  }

  /** A player may still report on a torrent that has been removed. */
  async #file(): Promise<StateFile<Saved> | undefined> {
    if (this.#torrent.state === 'closed') return undefined
    const file = await (this.#opening ??= this.#client.positionsFile(this.#torrent, isSaved, { positions: [] }))
    // A daemon and a command may share a state folder.
    await file.refresh(isSaved, { positions: [] })
    return file
  }
}

/** Each torrent that has positions in the state folder, whichever playhead saved them. */
export async function savedPositions(client: Client): Promise<(Readonly<Saved> & { infoHash: string })[]> {
  const watched = await client.stored.history.list(isSaved)
  return watched.map(({ infoHash, saved }) => ({ infoHash, positions: saved.positions }))
}

export function latestFirst(a: Pick<Position, 'updatedAt'>, b: Pick<Position, 'updatedAt'>): number {
  return b.updatedAt - a.updatedAt
}

const UNWATCHED = { time: 0, duration: 0, seen: false, hidden: false, updatedAt: 0 }

function changed(old: Position, change: PositionChange): Position {
  const { time = change.seen ? 0 : old.time, duration = old.duration, hidden = false } = change
  const isAtEnd = duration > 0 && time >= duration * SEEN_SHARE
  return {
    fileIndex: old.fileIndex,
    time: isAtEnd || time < MIN_SECONDS ? 0 : time,
    duration,
    seen: change.seen ?? (old.seen || isAtEnd),
    hidden,
    // A device whose clock is fast must not shut out the others.
    updatedAt: Math.min(change.updatedAt ?? Infinity, Date.now())
  }
}

/** Of two with the same date, as those that browsers kept have, the one further on is likely to be the later. */
function isLater(position: Position, than: Position): boolean {
  if (position.updatedAt !== than.updatedAt) return position.updatedAt > than.updatedAt
  return position.seen === than.seen ? position.time > than.time : position.seen
}
