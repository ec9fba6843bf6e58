import type { PlayheadError } from '../../common/errors.js'
import { damaged, type Extent, type Placement, type Urgency } from '../bundle.js'
import type { Span } from '../byte-source.js'
import type { Part, RarVolume } from './rar-volume.js'

/** The shortest header of another file takes more. */
const NO_ROOM_BYTES = 12

/** What the headers have told. Places count from the file's first volume. */
interface Known {
  parts: ReadonlyMap<number, Part>
  /** No volume from this place on holds any of the file. */
  limit: number
}

interface Layout {
  /** One for each volume. Those that are predicted have been stretched or cut so that all add up. */
  extents: Extent[]
  /** By how many bytes the file is longer than the prediction had room for. */
  excess: number
  /** Whether every volume between the ends that has been read is as predicted. */
  isRegular: boolean
}

/**
 * A stored file that runs through several RAR volumes.
 *
 * A header says how long its part is, but not where in the file it belongs, and reading every header costs a piece
 * for each volume. So the unread volumes are taken to have as much header and trailer as an early one. A part's place
 * is confirmed once its own header has been read, and also:
 *
 * - every header before it, or every header after it; or
 * - the last header and all that have arrived, if they agree with the prediction and it adds up to the file's length.
 *
 * One odd volume, or any number that are all larger or all smaller, spoils that sum. The headers to the nearer end are
 * then read. Only unread volumes whose differences cancel out to the byte could pass.
 */
export class SplitFile implements Placement {
  /** Whether, by the sizes alone, no other file can follow it in the set. */
  readonly fillsSet: boolean
  /** Whether it seems to need more volumes than there are. `lastPart` tells. */
  readonly mayOverflow: boolean
  readonly #first: Part
  readonly #volumes: readonly RarVolume[]
  readonly #missingVolume: PlayheadError
  #known: Known
  #layout: Layout

  /** `volumes` starts with that of `first`. `missingVolume` is thrown if the file goes on after them. */
  constructor(first: Part, volumes: readonly RarVolume[], missingVolume: PlayheadError) {
    this.#first = first
    this.#volumes = volumes
    this.#missingVolume = missingVolume
    this.#known = { parts: new Map([[0, first]]), limit: volumes.length }
    this.#layout = this.#lay(this.#known)

    const { extents, excess } = this.#layout
    this.fillsSet = extents.length === volumes.length && Math.abs(excess) < NO_ROOM_BYTES
    // A short last volume has a short recovery record, and so more room than was predicted.
    this.mayOverflow = excess > 0 && (extents.at(-1)?.file.length ?? 0) >= first.volume.file.length
  }

  get extents(): readonly Extent[] {
    return this.#layout.extents
  }

  async confirm(span: Span, urgency: Urgency): Promise<void> {
    for (let places; (places = this.#needed(span)).length > 0;) {
      await Promise.all(places.map(place => this.#read(place, urgency)))
    }
  }

  async lastPart(urgency: Urgency): Promise<Part> {
    for (;;) {
      const last = this.extents.length - 1
      const part = this.#known.parts.get(last)
      if (part) return part
      await this.#read(last, urgency)
    }
  }

  /** The headers to read next for these bytes. None once they are confirmed. */
  #needed({ start, end }: Span): number[] {
    const { extents, excess, isRegular } = this.#layout
    const { parts } = this.#known
    if (start > end || parts.size === extents.length) return []
    const [from, to, last] = [this.#placeAt(start), this.#placeAt(end), extents.length - 1]
    const unread = [...extents.keys()].filter(place => !parts.has(place))
    const before = unread.filter(place => place <= to)
    const after = unread.filter(place => place >= from)
    const nearerEnd = before.length <= after.length ? before : after
    if (nearerEnd.every(place => place >= from && place <= to)) return nearerEnd

    const evidence = unread.filter(
      place => (place >= from && place <= to) || place === last || this.#volumes[place]?.isHeadHeld
    )
    if (evidence.length > 0 || (isRegular && excess === 0)) return evidence
    // The first volume may differ from all the others, which the second then shows.
    return parts.has(1) ? nearerEnd : [1]
  }

  #placeAt(position: number): number {
    let end = 0
    return this.extents.findIndex(extent => (end += extent.length) > position)
  }

  async #read(place: number, urgency: Urgency): Promise<void> {
    const part = await this.#volumes[place]?.partFrom(0, urgency)
    const { parts, limit } = this.#known
    const known =
      part && 'path' in part && this.#continuesIn(part)
        ? { parts: new Map(parts).set(place, part), limit: part.splitAfter ? limit : Math.min(limit, place + 1) }
        : { parts, limit: Math.min(limit, place) }
    // If this throws, the header stays unread, and what was confirmed without it can still be played.
    const layout = this.#lay(known)
    this.#known = known
    this.#layout = isSame(layout.extents, this.#layout.extents) ? { ...layout, extents: this.#layout.extents } : layout
  }

  #continuesIn({ splitBefore, path, length, isCompressed, isEncrypted }: Part): boolean {
    return splitBefore && path === this.#first.path && length === this.#first.length && !isCompressed && !isEncrypted
  }

  #lay({ parts, limit }: Known): Layout {
    const second = parts.get(1)
    const model = second?.splitAfter ? second : this.#first
    const furthest = [...parts.keys()].reduce((most, place) => Math.max(most, place))
    const extents: Extent[] = []
    let excess = this.#first.length
    let isRegular = true
    for (const [place, volume] of this.#volumes.slice(0, limit).entries()) {
      if (excess <= 0 && place > furthest && !parts.get(place - 1)?.splitAfter) break
      const part = parts.get(place)
      const predicted = predict(volume, model, model === second ? second.start : model.headLength)
      if (place > 0 && part?.splitAfter && part.size !== predicted.length) isRegular = false
      const extent = part ? { file: volume.file, start: part.start, length: part.size } : predicted
      extents.push(extent)
      excess -= extent.length
    }

    let left = excess
    for (const [place, extent] of [...extents.entries()].reverse()) {
      if (parts.has(place)) continue
      const length = Math.max(0, Math.min(extent.file.length, extent.length + left))
      left -= length - extent.length
      extent.length = length
      extent.start = Math.min(extent.start, extent.file.length - length)
    }

    const last = parts.get(extents.length - 1)
    if (left === 0 && furthest < limit && !last?.splitAfter) return { extents, excess, isRegular }
    if (limit === this.#volumes.length && (last ? last.splitAfter : left > 0)) throw this.#missingVolume
    throw damaged(this.#first.volume.file, 'its volumes do not fit together')
  }
}

/** What `volume` holds if it is like the model's, where the data starts at `head`. */
function predict({ file, number }: RarVolume, model: Part, head: number): Extent {
  const start = head - model.numberLength(model.volume.number) + model.numberLength(number)
  const trailer = model.volume.file.length - model.start - model.size
  return { file, start, length: Math.max(0, file.length - start - trailer) }
}

function isSame(a: readonly Extent[], b: readonly Extent[]): boolean {
  return a.length === b.length && a.every(({ start, length }, at) => start === b[at]?.start && length === b[at].length)
}
