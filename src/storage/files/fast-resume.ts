// Fast resume: what the saved state says of a torrent's files, before any is hashed.
import type { BigIntStats } from 'node:fs'
import { Bitfield } from '../../common/bitfield.js'
import type { Layout } from '../../metainfo/layout.js'
import { stampOf } from '../io/file-io.js'
import { bootId } from '../locks/this-process.js'
import { locationOf, type Resume } from '../state/resume.js'
import type { FileSet } from './file-set.js'
import type { Candidate } from './locate.js'
import type { OwnershipRecord } from './ownership-records.js'
import type { StoredFile } from './stored-file.js'

/** File times come from a clock that lags by a tick, and some file systems round them down to two seconds. */
const TICK_MS = 20
const COARSE_TICK_MS = 2000

export interface FastResume {
  /** The pieces that were held when last known. */
  held: Bitfield
  /** Held pieces that may not have reached the disk yet. */
  unsynced: number[]
  /** Held pieces that a power cut may have lost. */
  doubtfulPieces: number[]
  /** Files that were written to, in a resume state that has no `own` to say who created them. */
  presumedOwn: StoredFile[]
}

/** Puts each file where the resume state has it, and then takes in what a killed process had no time to save. */
export function fastResume(
  layout: Layout,
  files: FileSet,
  resume: Resume | undefined,
  created: OwnershipRecord[]
): FastResume {
  const presumedOwn: StoredFile[] = []
  for (const record of resume?.files ?? []) {
    const file = files.all[record.index]
    if (!file) continue
    file.location = locationOf(record, layout.files[record.index] ?? file.entry) ?? file.aside
    file.stamp = record.stamp
    file.isOwn = file.isAside || record.own === true
    file.inode = record.inode
    file.isDue = record.due === true
    file.segments.assume(record.segments ?? [])
    if (record.own === undefined && file.isInPlace && !resume?.readOnly) presumedOwn.push(file)
  }
  for (const { index = -1, path, inode } of created) {
    const file = files.all[index]
    if (!file || file.inode === inode) continue
    file.inode = inode
    if (file.location !== undefined && file.location !== path) file.stamp = undefined
  }

  const bitfield = (base64 = ''): Bitfield => new Bitfield(layout.pieceCount, Buffer.from(base64, 'base64'))
  const held = bitfield(resume?.have)
  const unsynced = [...bitfield(resume?.unsynced)].filter(piece => held.has(piece))
  const isSameBoot = resume?.boot === bootId()
  return { held, presumedOwn, unsynced: isSameBoot ? unsynced : [], doubtfulPieces: isSameBoot ? [] : unsynced }
}

/** The candidate that the file is believed to be, if it looks as it did and nothing better has appeared. */
export function asRemembered(file: StoredFile, candidates: Candidate[]): Candidate | undefined {
  const known = candidates.find(({ location, stats }) => location === file.location && stampOf(stats) === file.stamp)
  if (!known) return undefined
  // A part aside, or a file that has come into place since, may hold more.
  const mayHoldMore = ({ location, stats }: Candidate): boolean =>
    location === file.aside || (file.isAside && stats.ctimeNs >= known.stats.ctimeNs)
  return candidates.some(other => other !== known && mayHoldMore(other)) ? undefined : known
}

/** The candidate that a torrent was created from at `hashedAt`, if it has not changed since. */
export function asHashed(file: StoredFile, candidates: Candidate[], hashedAt: number): Candidate | undefined {
  const { originalPath, length } = file.entry
  return candidates.find(
    ({ location, stats }) =>
      location === originalPath.join('/') && Number(stats.size) === length && lastChangeOf(stats) < hashedAt
  )
}

function lastChangeOf(stats: BigIntStats): number {
  const tick = stats.mtimeNs % 1_000_000_000n === 0n ? COARSE_TICK_MS : TICK_MS
  return Math.max(Number(stats.mtimeMs), Number(stats.ctimeMs)) + tick
}
