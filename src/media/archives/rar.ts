import type { PlayheadError } from '../../common/errors.js'
import { MiB } from '../../common/units.js'
import {
  damaged,
  incomplete,
  pastLimit,
  isRefusal,
  nameOf,
  refusal,
  type Bundle,
  type Member,
  type Urgency,
  type Volume,
  type VolumeSet
} from '../bundle.js'
import { isWatchable } from '../file-names.js'
import { RarVolume, type Part } from './rar-volume.js'
import { SplitFile } from './split-file.js'

const MAX_HEADERS = 2000
/** RAR has no directory, so listing many small files fetches them all. It stops after this much that is no film. */
const MAX_UNWATCHABLE = { files: 32, bytes: 32 * MiB }

interface Entry {
  /** Absent for a folder or a link. */
  member: Member | undefined
  /** Its part in the last volume that it reaches. Undefined if nothing can be found after it. */
  last(urgency: Urgency): Promise<Part | undefined>
}

/** A RAR archive in one or more volumes. Its headers are read one by one, as far as anyone asks. */
export class Rar implements Bundle {
  readonly #set: VolumeSet
  readonly #volumes: RarVolume[]
  readonly #members: Member[] = []
  readonly #unwatchable = { files: 0, bytes: 0 }
  #headers = 0
  #latest: Entry | undefined
  #isListed = false
  /** Why the list stops short. */
  #problem: PlayheadError | undefined

  constructor(set: VolumeSet) {
    this.#set = set
    this.#volumes = set.volumes.map((file, place) => new RarVolume(file, set.firstNumber + place))
  }

  async memberAt(place: number, urgency: Urgency): Promise<Member | undefined> {
    while (place >= this.#members.length && !this.#isListed) {
      const before = this.#latest
      const first = await this.#partAfter(before, urgency)
      const entry = first && (await this.#entryOf(first, urgency))
      // Another caller may have got there first.
      if (this.#latest === before) this.#add(entry)
    }
    if (place >= this.#members.length && this.#problem) throw this.#problem
    return this.#members[place]
  }

  get #archive(): Volume {
    return this.#set.volumes[0]
  }

  get #missingVolume(): PlayheadError {
    return incomplete(this.#archive, this.#set.nameOf(this.#set.firstNumber + this.#volumes.length))
  }

  #add(entry: Entry | undefined): void {
    if (entry && ++this.#headers > MAX_HEADERS) {
      this.#problem = pastLimit(this.#archive, MAX_HEADERS, 'files and folders')
      this.#isListed = true
      return
    }
    this.#latest = entry ?? this.#latest
    const member = entry?.member
    if (member) this.#members.push(member)
    if (member && !isWatchable(member)) {
      this.#unwatchable.files++
      this.#unwatchable.bytes += member.length
    }
    const hasTooManyUnwatchable =
      this.#unwatchable.files > MAX_UNWATCHABLE.files && this.#unwatchable.bytes > MAX_UNWATCHABLE.bytes
    this.#isListed ||= !entry || hasTooManyUnwatchable
  }

  async #partAfter(before: Entry | undefined, urgency: Urgency): Promise<Part | undefined> {
    const last = await before?.last(urgency)
    if (before && !last) return undefined
    let offset = last ? last.start + last.size : 0
    let hasNextVolume = false
    for (const volume of this.#from(last?.volume)) {
      const found = await volume.partFrom(offset, urgency)
      if ('path' in found) return found
      hasNextVolume = found.hasNextVolume
      offset = 0
    }
    if (hasNextVolume) throw this.#missingVolume
    return undefined
  }

  async #entryOf(first: Part, urgency: Urgency): Promise<Entry> {
    const { path, length, volume, start, size } = first
    if (first.splitBefore && volume === this.#volumes[0] && volume.number > 0) {
      throw incomplete(this.#archive, this.#set.nameOf(0))
    }
    if (first.splitBefore) throw damaged(volume.file, 'it goes on with a file that never began')

    const entry = { last: (urgency: Urgency) => this.#lastOfUnread(first, urgency) }
    if (!first.hasContent) return { ...entry, member: undefined }
    if (first.isEncrypted || first.isCompressed) {
      const problem = refusal(first, `is ${first.isEncrypted ? 'encrypted' : 'compressed'} in ${nameOf(this.#archive)}`)
      return { ...entry, member: { path, length, problem } }
    }
    if (first.splitAfter) return this.#splitEntry(first, urgency)
    if (size !== length) throw damaged(volume.file, "a file's sizes disagree")
    const placement = { extents: [{ file: volume.file, start, length }], confirm: () => Promise.resolve() }
    return { ...entry, member: { path, length, placement } }
  }

  async #splitEntry(first: Part, urgency: Urgency): Promise<Entry> {
    const { path, length } = first
    try {
      const placement = new SplitFile(first, this.#from(first.volume), this.#missingVolume)
      if (placement.mayOverflow) await placement.lastPart(urgency)
      const last: Entry['last'] = async urgency => (placement.fillsSet ? undefined : placement.lastPart(urgency))
      return { last, member: { path, length, placement } }
    } catch (problem) {
      if (!isRefusal(problem)) throw problem
      return { last: () => Promise.resolve(undefined), member: { path, length, problem } }
    }
  }

  /** Nothing says how long a compressed file is when packed, so it is followed only into the next volume. */
  async #lastOfUnread(first: Part, urgency: Urgency): Promise<Part | undefined> {
    if (!first.splitAfter) return first
    const next = await this.#from(first.volume)[1]?.partFrom(0, urgency)
    return next && 'path' in next && next.splitBefore && !next.splitAfter ? next : undefined
  }

  #from(volume: RarVolume | undefined): RarVolume[] {
    return this.#volumes.slice(volume ? volume.number - this.#set.firstNumber : 0)
  }
}
