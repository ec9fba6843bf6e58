import type { BigIntStats } from 'node:fs'
import { Bitfield } from '../../common/bitfield.js'
import type { Layout } from '../../metainfo/layout.js'
import { bootId } from '../disk/this-process.js'
import type { Resume } from '../state/resume.js'
import type { FileSet } from './file-set.js'
import type { Candidate } from './locate.js'
import { stampOf, type StoredFile } from './stored-file.js'

/** File times come from a clock that lags by a tick, and some file systems round them down to two seconds. */
const TICK_MS = 20
const COARSE_TICK_MS = 2000

export interface Evidence {
  found: Map<StoredFile, Candidate[]>
  resume: Resume | undefined
  hashedAt: number | undefined
  readOnly: boolean
}

export interface Recollection {
  /** The pieces that were held when last known. */
  held: Bitfield
  /** Held pieces that may not have reached the disk yet. */
  unsynced: number[]
  /** Held pieces that a power cut may have lost. */
  doubtfulPieces: number[]
  /** Files that have changed, gone or appeared. */
  doubtfulFiles: Map<StoredFile, Candidate[]>
}

/** Settles all that can be known without hashing: files that look as they did get their place and stamp. */
export function recall(layout: Layout, files: FileSet, { found, resume, hashedAt, readOnly }: Evidence): Recollection {
  const bitfield = (base64 = ''): Bitfield => new Bitfield(layout.pieceCount, Buffer.from(base64, 'base64'))
  const held = hashedAt === undefined ? bitfield(resume?.have) : Bitfield.full(layout.pieceCount)
  const recorded = new Map(resume?.files.map(file => [file.index, file]))
  const doubtfulFiles = new Map<StoredFile, Candidate[]>()

  for (const file of files.all) {
    const candidates = found.get(file) ?? []
    const record = recorded.get(file.entry.index)
    const known = candidates.find(({ place, stats }) => {
      if (!readOnly && stats.size > file.entry.length) return false
      if (hashedAt !== undefined)
        return file.pathAt(place) === file.pathAt('original') && isAsHashed(stats, file.entry.length, hashedAt)
      // A read-only store records whatever has the right name, which is no reason to write to it.
      if (resume?.readOnly && !readOnly && (file.entry.length === 0 || !files.isComplete(file, held))) return false
      // A file that has come into sight may hold more than the part that was kept aside.
      if (place === 'aside' && candidates.length > 1) return false
      return record?.place === place && record.stamp === stampOf(stats)
    })
    file.place = known?.place
    file.stamp = known && stampOf(known.stats)
    if (!known && (candidates.length > 0 || record || hashedAt !== undefined)) doubtfulFiles.set(file, candidates)
  }

  const unsynced = hashedAt === undefined ? [...bitfield(resume?.unsynced)].filter(piece => held.has(piece)) : []
  const isSameBoot = resume?.boot === bootId()
  return { held, doubtfulFiles, unsynced: isSameBoot ? unsynced : [], doubtfulPieces: isSameBoot ? [] : unsynced }
}

function isAsHashed(stats: BigIntStats, length: number, hashedAt: number): boolean {
  const tick = stats.mtimeNs % 1_000_000_000n === 0n ? COARSE_TICK_MS : TICK_MS
  return Number(stats.size) === length && Math.max(Number(stats.mtimeMs), Number(stats.ctimeMs)) + tick < hashedAt
}
