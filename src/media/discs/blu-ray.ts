import { KiB } from '../../common/units.js'
import {
  bundleOf,
  incomplete,
  joinedMember,
  readAt,
  type Bundle,
  type Member,
  type Urgency,
  type Volume
} from '../bundle.js'
import { compareKeys, largestOf, splitPath, totalLength } from '../file-names.js'
import { onOneClock } from './one-clock.js'

/** A playlist has at most 999 items, and a disc at most 2000 playlists. */
const MAX_PLAYLIST_BYTES = 512 * KiB
const MAX_PLAYLISTS = 2000
/** A real title may show a short clip twice, such as a few black frames. */
const MAX_REPEATED_SHARE = 0.1
/** A gallery of stills can run longer than the film, on far fewer bytes. */
const MIN_SHARE_OF_BYTES = 0.5

const MIN_EPISODE_TICKS = 5 * 60 * 45_000
const MAX_EPISODE_TICKS = 70 * 60 * 45_000
const MAX_EPISODES = 100
/** Episodes are about as long as each other, and so is one with its opening and without. */
const SIMILAR = 1.3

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

/** The episodes, or else the longest playlist that does not loop, with their clips joined. Without any, the largest clip. */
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
  const straight = titles.filter(({ duration, repeated }) => duration > 0 && repeated <= duration * MAX_REPEATED_SHARE)
  const main = mainTitle(straight, largest.length)
  const episodes = main && episodesOf(straight, main)
  if (episodes) return bundleOf(episodes.map((title, place) => memberOf(`${name} - Title ${place + 1}.m2ts`, title)))
  return bundleOf([memberOf(`${name}.m2ts`, main ?? { clips: [largest], shifts: [] })])
}

function memberOf(path: string, { clips, shifts }: Pick<Title, 'clips' | 'shifts'>): Member {
  const missing = clips.find(clip => typeof clip === 'string')
  if (missing !== undefined) throw incomplete({ path }, `${missing}.m2ts`)
  const present = clips.filter(isPresent)
  const shifted = present.map(({ length }, place) => ({ length, shift: 2 * (shifts[place] ?? 0) }))
  return joinedMember(path, present, source => onOneClock(source, shifted))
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
function mainTitle(straight: readonly Title[], largestClip: number): Title | undefined {
  const maxBytes = Math.max(largestClip, ...straight.map(title => title.bytes))
  const isWhole = (title: Title): number => Number(title.clips.every(isPresent))
  return straight
    .filter(title => title.bytes >= maxBytes * MIN_SHARE_OF_BYTES)
    .sort((a, b) => isWhole(b) - isWhole(a) || b.duration - a.duration || a.repeated - b.repeated)[0]
}

/** Titles of about one length that share little, and are together no less than `main`, which may play them all. */
function episodesOf(straight: readonly Title[], main: Title): Title[] | undefined {
  const rateOf = ({ bytes, duration }: Title): number => bytes / duration
  const candidates = straight
    .filter(title => title.clips.every(isPresent) && title.duration >= MIN_EPISODE_TICKS)
    .filter(title => rateOf(title) >= rateOf(main) * MIN_SHARE_OF_BYTES)
    .sort((a, b) => a.duration - b.duration)
  const distinct = distinctTitles(candidates)
  let untilHalf = totalDuration(distinct) / 2
  const usual = distinct.find(({ duration }) => (untilHalf -= duration) <= 0)?.duration ?? 0
  // A first or last episode may be twice as long.
  const found = distinct.filter(({ duration }) => duration * SIMILAR ** 2 >= usual)
  const areAlike =
    found.filter(({ duration }) => duration * SIMILAR >= usual && duration <= usual * SIMILAR).length > 1 &&
    found.every(({ duration }) => duration <= usual * 2 * SIMILAR)
  if (!areAlike || found.length > MAX_EPISODES) return undefined

  const episodes = found.map(title => {
    const clips = new Set(title.clips)
    const isFuller = (other: Title): boolean =>
      other.duration > title.duration && other.duration <= title.duration * SIMILAR
    return candidates.findLast(other => isFuller(other) && isMostlyIn(other, clips)) ?? title
  })
  if (totalDuration(episodes) < main.duration * (1 - MAX_REPEATED_SHARE)) return undefined
  const placeInMain = ({ clips }: Title): number => main.clips.indexOf(largestOf(clips.filter(isPresent)) ?? '')
  const playsAll = episodes.every(title => placeInMain(title) >= 0)
  // What is that much longer may also be a film, and the rest its extras.
  const isFilm = ({ duration }: Title): number => Number(duration > Math.max(MAX_EPISODE_TICKS, usual * SIMILAR))
  return episodes.sort((a, b) =>
    playsAll ? placeInMain(a) - placeInMain(b) : isFilm(b) - isFilm(a) || straight.indexOf(a) - straight.indexOf(b)
  )
}

/** Leaves out each title that mostly repeats earlier ones, as another cut or language does. */
function distinctTitles(titles: readonly Title[]): Title[] {
  const seen = new Set<Volume | string>()
  return titles.filter(title => {
    if (isMostlyIn(title, seen)) return false
    for (const clip of title.clips) seen.add(clip)
    return true
  })
}

function isMostlyIn({ clips, bytes }: Title, others: ReadonlySet<Volume | string>): boolean {
  return totalLength([...new Set(clips)].filter(clip => others.has(clip)).filter(isPresent)) * 2 > bytes
}

function totalDuration(titles: readonly Title[]): number {
  return titles.reduce((sum, { duration }) => sum + duration, 0)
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
