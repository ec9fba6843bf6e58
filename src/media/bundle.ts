// A bundle is an archive or a disc: some of a torrent's files, whose bytes hold other files, its members.

import { PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import type { ByteSource, Span } from './byte-source.js'
import type { ListedFile } from './file-names.js'

/** Each caller reads what it needs by its own deadline, and only the results are shared. */
export interface Urgency {
  signal?: AbortSignal
  /** Milliseconds. */
  deadline?: number
}

/** A file of the torrent. Its bytes may take a while to arrive. */
export interface Volume extends ListedFile {
  read(range: Span & Urgency): Promise<Buffer>
  has(range: Span): boolean
}

export interface Extent {
  file: Volume
  start: number
  length: number
}

/** Where a member's bytes lie. */
export interface Placement {
  /** A prediction until it is confirmed. Whenever it changes, it is another array. */
  readonly extents: readonly Extent[]
  /** Reads the headers that settle where these bytes of the member are. */
  confirm(span: Span, urgency: Urgency): Promise<void>
  /** Where its parts have clocks of their own: its bytes with timestamps that run on from part to part. */
  readonly retime?: ((source: ByteSource) => ByteSource) | undefined
}

export type Member = { path: string; length: number } & (
  | { placement: Placement }
  /** It cannot be streamed. `unpack` gives the whole of it, where that is possible. */
  | { problem: PlayheadError; unpack?: (urgency: Urgency) => Promise<Buffer> }
)

/** Volumes in order, up to the first gap. */
export interface VolumeSet {
  volumes: readonly [Volume, ...Volume[]]
  /** The number of the first that the torrent has, from 0. */
  firstNumber: number
  nameOf: (number: number) => string
}

export interface Bundle {
  /** Undefined after the last. It fails with UNSUPPORTED if the list cannot be read that far. */
  memberAt(place: number, urgency: Urgency): Promise<Member | undefined>
}

/** Whole files, end to end. */
export function joinedMember(path: string, files: readonly Volume[], retime?: Placement['retime']): Member {
  const extents = files.map(file => ({ file, start: 0, length: file.length }))
  const length = extents.reduce((sum, extent) => sum + extent.length, 0)
  return { path, length, placement: { extents, confirm: () => Promise.resolve(), retime } }
}

/** `problem` is why the list stops short. */
export function bundleOf(members: readonly Member[], problem?: PlayheadError): Bundle {
  return {
    memberAt: place => (problem && place >= members.length ? Promise.reject(problem) : Promise.resolve(members[place]))
  }
}

export function nameOf({ path }: { path: string }): string {
  return path.slice(path.lastIndexOf('/') + 1)
}

/** `reason` follows the file's name, as in "is encrypted". */
export function refusal(file: { path: string }, reason: string): PlayheadError {
  const message = `${printable(`${nameOf(file)} ${reason}`)}, so it cannot be streamed; "playhead download" will fetch it.`
  return new PlayheadError('UNSUPPORTED', message)
}

/** Ends the list of an archive's members. Those before it can be streamed. */
export function pastLimit(file: { path: string }, limit: number, things: string): PlayheadError {
  const reason = `${nameOf(file)} has more than the limit of ${limit.toLocaleString('en')} ${things}`
  const message = `${printable(reason)}, so the rest of it cannot be streamed; "playhead download" will fetch it.`
  return new PlayheadError('UNSUPPORTED', message)
}

export function damaged(file: { path: string }, detail: string): PlayheadError {
  return refusal(file, `is damaged (${detail})`)
}

export function incomplete(file: { path: string }, missingName: string): PlayheadError {
  return refusal(file, `is incomplete (${missingName} is missing from the torrent)`)
}

export function isRefusal(error: unknown): error is PlayheadError {
  return error instanceof PlayheadError && error.code === 'UNSUPPORTED'
}

/** Exactly these bytes. A header may point anywhere, so a place outside the file is damage. */
export async function readAt(file: Volume, start: number, length: number, urgency: Urgency): Promise<Buffer> {
  if (!(start + length <= file.length)) throw damaged(file, 'it is cut short')
  return length === 0 ? Buffer.alloc(0) : file.read({ ...urgency, start, end: start + length - 1 })
}
