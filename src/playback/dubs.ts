import type { Torrent } from '../engine/index.js'
import { matchDubs, type Dub } from '../media/dub-matching.js'
import { isPlayable, knownMembers } from './contents.js'
import type { Playable } from './playable.js'

interface Matches {
  memberCount: number
  byVideo: Map<number, Dub<Playable>[]>
  indexes: Set<number>
}

const matched = new WeakMap<Torrent, Matches>()

/** The sound tracks that a video has in other files. The torrent must be ready. */
export function dubsOf(torrent: Torrent, video: Playable): Dub<Playable>[] {
  return matchesOf(torrent).byVideo.get(video.index) ?? []
}

/** Whether this file of a ready torrent is a sound track of one of its videos. */
export function isDub(torrent: Torrent, index: number): boolean {
  return matchesOf(torrent).indexes.has(index)
}

/** Among the torrent's files, and those in the archives listed so far. */
function matchesOf(torrent: Torrent): Matches {
  const members = knownMembers(torrent).filter(isPlayable)
  const known = matched.get(torrent)
  if (known?.memberCount === members.length) return known
  // A disc's title takes the place of the parts that it is made of.
  const parts = new Set(members.flatMap(member => member.packing?.files ?? []))
  const byVideo = matchDubs<Playable>([...torrent.files.filter(file => !parts.has(file)), ...members])
  const indexes = new Set([...byVideo.values()].flat().map(dub => dub.file.index))
  const matches = { memberCount: members.length, byVideo, indexes }
  matched.set(torrent, matches)
  return matches
}
