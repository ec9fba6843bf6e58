import { KiB } from '../../common/units.js'
import { bundleOf, incomplete, joinedMember, readAt, type Bundle, type Urgency, type Volume } from '../bundle.js'
import { compareKeys, largestOf, splitPath, totalLength } from '../file-names.js'
import { onOneClock } from './one-clock.js'

/** A playlist has at most 999 items, and a disc at most 2000 playlists. */
const MAX_PLAYLIST_BYTES = 512 * KiB
const MAX_PLAYLISTS = 2000
/** A real title may show a short clip twice, such as a few black frames. */
const MAX_REPEATED_SHARE = 0.1
/** A gallery of stills can run longer than the film, on far fewer bytes. */
const MIN_SHARE_OF_BYTES = 0.5

interface Title {
  /** In the order of play. A clip that the torrent lacks is its name. */
  clips: (Volume | string)[]
  /** For each of them, what takes its clock to the first one's, in ticks of 45 kHz. */
  shifts: number[]
  bytes: number
  /** With what is repeated counted once. */
  duration: number
  repeated: number
}

/** The main title: the longest playlist that does not loop, with its clips joined. Without any, the largest clip. */
export async function openBluRay(name: string, files: readonly Volume[], urgency: Urgency): Promise<Bundle> {
  const ofType = (extension: string): Volume[] => files.filter(file => splitPath(file.path).extension === extension)
  const clips = new Map(ofType('m2ts').map(file => [splitPath(file.path).stem, file]))
  const playlists = ofType('mpls')
    .filter(file => file.length <= MAX_PLAYLIST_BYTES)
    .sort((a, b) => compareKeys(a.path, b.path))
    .slice(0, MAX_PLAYLISTS)
  const titles = await Promise.all(
    playlists.map(async file => titleOf(parseMpls(await readAt(file, 0, file.length, urgency)) ?? [], clips))
  )

  const largest = largestOf([...clips.values()])
  if (!largest) return bundleOf([])
  const path = `${name}.m2ts`
  const title = mainTitle(titles, largest.length)
  const parts = title?.clips ?? [largest]
  const missing = parts.find(part => typeof part === 'string')
  if (missing !== undefined) throw incomplete({ path }, `${missing}.m2ts`)
  const present = parts.filter(isPresent)
  const shifted = present.map(({ length }, place) => ({ length, shift: 2 * (title?.shifts[place] ?? 0) }))
  return bundleOf([joinedMember(path, present, source => onOneClock(source, shifted))])
}

function titleOf(items: readonly PlayItem[], files: ReadonlyMap<string, Volume>): Title {
  const clips: Title['clips'] = []
  const shifts: number[] = []
  let time = items[0]?.inTime ?? 0
  for (const [place, { clip, inTime, outTime }] of items.entries()) {
    // Stretches of one clip that follow each other are that clip, once.
    if (clip !== items[place - 1]?.clip) {
      clips.push(files.get(clip) ?? clip)
      shifts.push(time - inTime)
    }
    time = outTime + (shifts.at(-1) ?? 0)
  }
  const distinct = new Map(items.map(item => [`${item.clip} ${item.inTime}`, item]))
  const duration = durationOf([...distinct.values()])
  return {
    clips,
    shifts,
    bytes: totalLength([...new Set(clips)].filter(isPresent)),
    duration,
    repeated: durationOf(items) - duration
  }
}

/** Of equals, the one with the lowest number. */
function mainTitle(titles: readonly Title[], largestClip: number): Title | undefined {
  const straight = titles.filter(({ duration, repeated }) => duration > 0 && repeated <= duration * MAX_REPEATED_SHARE)
  const maxBytes = Math.max(largestClip, ...straight.map(title => title.bytes))
  const isWhole = (title: Title): number => Number(title.clips.every(isPresent))
  return straight
    .filter(title => title.bytes >= maxBytes * MIN_SHARE_OF_BYTES)
    .sort((a, b) => isWhole(b) - isWhole(a) || b.duration - a.duration || a.repeated - b.repeated)[0]
}

function durationOf(items: readonly PlayItem[]): number {
  return items.reduce((sum, { inTime, outTime }) => sum + outTime - inTime, 0)
}

function isPresent(clip: Volume | string): clip is Volume {
  return typeof clip !== 'string'
}

/** A stretch of one clip. Times are in ticks of 45 kHz. */
interface PlayItem {
  /** The five digits that name its file in STREAM. */
  clip: string
  inTime: number
  outTime: number
}

const LIST_OFFSET_AT = 8
const LIST = { countAt: 6, itemsAt: 10 }
/** From the start of an item, which is its length in two bytes. */
const ITEM = { clipAt: 2, codecAt: 7, inTimeAt: 14, outTimeAt: 18, end: 22 }

/** The main path of a Blu-ray playlist, by its first angle. Undefined if the file is damaged. */
function parseMpls(bytes: Buffer): PlayItem[] | undefined {
  if (bytes.length < LIST_OFFSET_AT + 4 || bytes.toString('latin1', 0, 4) !== 'MPLS') return undefined
  const list = bytes.subarray(bytes.readUInt32BE(LIST_OFFSET_AT))
  if (list.length < LIST.itemsAt) return undefined

  const items: PlayItem[] = []
  for (let at = LIST.itemsAt, left = list.readUInt16BE(LIST.countAt); left > 0; left--) {
    if (at + ITEM.end > list.length) return undefined
    const length = 2 + list.readUInt16BE(at)
    const [inTime, outTime] = [list.readUInt32BE(at + ITEM.inTimeAt), list.readUInt32BE(at + ITEM.outTimeAt)]
    if (length < ITEM.end || outTime < inTime) return undefined
    items.push({ clip: list.toString('latin1', at + ITEM.clipAt, at + ITEM.codecAt), inTime, outTime })
    at += length
  }
  return items
}
