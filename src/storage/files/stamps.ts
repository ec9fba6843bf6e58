import type { BigIntStats } from 'node:fs'

/** Differs after any change to a file. A program can set the modification time back, but not the change time. */
export function stampOf(stats: BigIntStats): string {
  return `${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`
}

export function sizeIn(stamp: string | undefined): number {
  return stamp === undefined ? 0 : parseInt(stamp)
}

/** The part of a stamp that a rename, a new link or a new mode leaves as it is. */
export function versionIn(stamp: string): string {
  return stamp.slice(0, stamp.lastIndexOf(':'))
}

/** Tells a file from another that has taken its name. An inode's number alone is soon used again. */
export function inodeOf(stats: BigIntStats): string {
  return `${stats.ino}:${stats.birthtimeNs}`
}
