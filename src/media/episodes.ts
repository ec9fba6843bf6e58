import { splitPath, totalLength, withoutTags, wordsOf, type ListedFile } from './file-names.js'
import { withDigits } from './numerals.js'
import { namesSpecials, seasonMark, SPECIALS, WORD_END, WORD_START } from './seasons.js'

export interface Episode {
  /** The year, for a show that goes by date. */
  season: number
  episode: number
  /** What the name has before the number. */
  title: string
  /** Nothing marks the number as an episode's, as in "Show 02". */
  isBare?: boolean
}

interface Name {
  folders: string[]
  stem: string
}

const YEAR = String.raw`(?:19|20)\d\d(?!\d)`
/** A recap may be episode 12.5, and a second release of an episode is "12v2". */
const NUMBER = String.raw`(?<episode>\d\d\.5(?!\d)|\d{1,4})(?:v\d)?`
const EPISODE =
  'ep|[eé]pis[oó]d(?:e|io)|folge|cap[ií]tulo|cap|puntata|aflevering|afl|odcinek|odc|avsnitt|jakso|b[oö]l[uü]m|сери[яи]|серія|эпизод'
const DASH = String.raw`[ _.]-[ _.](?!${YEAR})${NUMBER}`

const WITH_SEASON = patterns(
  String.raw`${WORD_START}s(?<season>\d{1,4})[ ._x-]*ep?[ ._]?(?<episode>\d{1,5})(?!\d)`,
  String.raw`s(?<season>\d\d)e(?<episode>\d\d)(?!\d)`,
  // Not "1920x1080" or "5.1x264", and "4x4" only where it stands apart from the title.
  String.raw`${WORD_START}(?<season>\d{1,2})[xх×](?!26[45])(?<episode>\d{2,3})(?:[x-]\d\d|v\d)*${WORD_END}`,
  String.raw`(?<=^|-[ _.])(?<season>\d{1,2})x(?<episode>\d)(?=$|[ _.]?-)`,
  // In Spanish releases, "Cap.102" is the second episode of the first season.
  String.raw`\[cap\. ?(?<season>\d{1,2})(?<episode>\d\d)(?!\d)`
)
const WITH_WORD = patterns(
  String.raw`${WORD_START}(?:e|(?:${EPISODE})[ ._+-]*)(?!${YEAR})${NUMBER}${WORD_END}`,
  String.raw`(?:第\s?|(?<!\d))${NUMBER}\s?[話话集화回]`,
  String.raw`(?:(?<![a-z])(?:ova|oav|oad|sp)[ ._]?)(?<episode>\d{1,2})(?:v\d)?${WORD_END}`
)
/** It is tried first, because "5 серия 720" is the fifth. */
const BEFORE_WORD = patterns(
  String.raw`${WORD_START}${NUMBER}(?:-?я)?[ ._]*(?:сери[яи]|серія|seri[yj]?a|выпуск|b[oö]l[uü]m|r[eé]sz)${WORD_END}`
)
const WITH_PUNCTUATION = patterns(
  // The episode of "Show - 100 Years - 07 [1080p]" is the number that no word follows.
  String.raw`${DASH}(?=$|[ _.]*[[(]|[ _.]-[ _.])`,
  String.raw`${DASH}(?=[ _+~]|-\d|\.(?!\d\b))`,
  String.raw`${WORD_START}${NUMBER}[ ._]?(?:of|из)[ ._]?\d{1,3}${WORD_END}`,
  String.raw`[[【](?!${YEAR}|480|576|720|1080|2160)(?=\d\d)${NUMBER} ?(?:end|fin|完|\(end\))?[\]】]`,
  String.raw`#(?=\d\d)${NUMBER}${WORD_END}`
)
const LEADING_NUMBER = patterns(String.raw`^(?<episode>\d{1,3})(?:v\d)?${WORD_END}`)
const [YEAR_FIRST, YEAR_LAST] = [
  new RegExp(String.raw`(?<!\d)(${YEAR})[ ._-]([01]\d)[ ._-]([0-3]\d)(?!\d)`),
  new RegExp(String.raw`(?<!\d)([0-3]\d)[ ._-]([0-3]\d)[ ._-](${YEAR})`)
]
/** Any number but a year, the channels of "5.1", or a measure such as "10 bit". */
const BARE_NUMBER = new RegExp(
  String.raw`${WORD_START}(?!${YEAR}|\d\.\d(?!\d)|(?<=(?<!\d)\d\.)\d(?!\d))${NUMBER}${WORD_END}(?![ .-]?(?:bits?|fps|[km]bps|[mg]b)\b)`,
  'gi'
)
/** Two copies of a film may differ in one of these. */
const FORMAT_NUMBERS = new Set([264, 265, 360, 480, 576, 720, 1080, 1440, 2160])
/** File systems allow no more, and the work on a name grows faster than its length. */
const MAX_NAME_LENGTH = 255

/** The season and episode that a path marks as such, in the file's name or its folders. */
export function episodeOf(path: string): Episode | undefined {
  return markedEpisode(nameOf(path), false)
}

/**
 * The episodes among `files`. One name cannot tell "Show 13" from "Apollo 13", so a bare number counts only where
 * other names have the same title and other numbers, and episodes are then most of the bytes.
 */
export function episodesAmong<File extends ListedFile>(files: readonly File[]): Map<File, Episode> {
  const isMonthFirst = files.some(({ path }) => Number(YEAR_LAST.exec(path)?.[2]) > 12)
  const marked = new Map<File, Episode>()
  const candidates = new Map<File, Episode[]>()
  // A folder that holds everything, such as "Show TV OVA", sets nothing apart as special.
  const [root = ''] = splitPath(files[0]?.path ?? '').folders
  const skipped = namesSpecials(root) && files.every(({ path }) => path.startsWith(`${root}/`)) ? root.length + 1 : 0
  for (const file of files) {
    const name = nameOf(file.path.slice(skipped))
    const episode = markedEpisode(name, isMonthFirst)
    if (episode) marked.set(file, episode)
    else candidates.set(file, bareNumbers(name))
  }

  const numbersByTitle = new Map<string, Set<number>>()
  for (const { title, episode } of [...marked.values(), ...[...candidates.values()].flat()]) {
    const key = titleKey(title)
    numbersByTitle.set(key, (numbersByTitle.get(key) ?? new Set<number>()).add(episode))
  }
  const series = new Set<string>()
  for (const [key, numbers] of numbersByTitle) if (isSeries([...numbers])) series.add(key)
  const all = new Map(marked)
  for (const [file, numbers] of candidates) {
    const episode = numbers.findLast(({ title }) => series.has(titleKey(title)))
    if (episode) all.set(file, episode)
  }
  return totalLength([...all.keys()]) * 2 > totalLength(files) ? all : marked
}

/** Whether the path puts it among the specials, with or without a number. */
export function isSpecial(path: string): boolean {
  return seasonOf(nameOf(path), '') === SPECIALS
}

/** A title's words, without the release group and other tags unless it has nothing else. */
export function titleKey(title: string): string {
  const words = wordsOf(withoutTags(title))
  return (words.length > 0 ? words : wordsOf(title)).join(' ')
}

/** A name up to its season or episode: "Show" of "Show 2nd Season" and of "Show.S02E01.720p". */
export function showOf(name: string): string {
  const plain = plainName(name)
  return titleKey(plain.slice(0, firstMatch(WITH_SEASON, plain)?.index ?? seasonMark(plain)?.start))
}

/** 2 for "Show - 01v2", and for a scene release that replaces a faulty one. */
export function versionOf(path: string): number {
  const { stem } = splitPath(path)
  const version = /(?<=\d[ _]?|[[(])v(\d)(?![a-z\d])/i.exec(stem)?.[1]
  return Number(version ?? (/(?<![a-z])(?:repack|proper|rerip)(?![a-z])/i.test(stem) ? 2 : 1))
}

function markedEpisode(name: Name, isMonthFirst: boolean): Episode | undefined {
  const { folders, stem } = name
  const full = firstMatch(WITH_SEASON, stem)
  if (full) return episodeAt(full, name)

  const masked = withoutSeason(stem)
  const worded = firstMatch(BEFORE_WORD, masked) ?? firstMatch(WITH_WORD, masked)
  if (worded) return episodeAt(worded, name)
  const dated = datedEpisode(stem, isMonthFirst)
  if (dated) return dated
  const hasSeason = seasonOf(name, '') !== undefined
  const number = firstMatch(WITH_PUNCTUATION, masked) ?? (hasSeason ? firstMatch(LEADING_NUMBER, masked) : undefined)
  if (number) return episodeAt(number, name)

  // Scene releases give each episode a folder, and the file in it a name that says little.
  const folder = folders.at(-1) ?? ''
  const inFolder = firstMatch(WITH_SEASON, folder)
  return inFolder && episodeAt(inFolder, { folders: [], stem: folder })
}

function datedEpisode(stem: string, isMonthFirst: boolean): Episode | undefined {
  const match = YEAR_FIRST.exec(stem) ?? YEAR_LAST.exec(stem)
  if (!match) return undefined
  const [a = 0, b = 0, c = 0] = match.slice(1).map(Number)
  const [year, month, day] = a > 99 ? [a, b, c] : isMonthFirst ? [c, a, b] : [c, b, a]
  return { season: year, episode: month * 100 + day, title: stem.slice(0, match.index) }
}

/** Names that begin with a number, as lessons and chapters do, are in order as they are. */
function bareNumbers(name: Name): Episode[] {
  if (/^(?:0\d|\d{1,3} ?[.-] )/.test(name.stem)) return []
  return Array.from(withoutSeason(name.stem).matchAll(BARE_NUMBER))
    .filter(match => match.index > 0)
    .map(match => ({ ...episodeAt(match, name), isBare: true }))
}

/** "Film 2" and "Film 3" are sequels, whose first has no number. */
function isSeries(numbers: readonly number[]): boolean {
  const isSequels = numbers.includes(2) && numbers.every(number => number > 1 && number < 10)
  return numbers.length > 1 && !isSequels && !numbers.every(number => FORMAT_NUMBERS.has(number))
}

function episodeAt({ groups, index, 0: text }: RegExpExecArray, name: Name): Episode {
  const title = name.stem.slice(0, index)
  const season = groups?.season ?? seasonOf(name, title + text.replace(/\d.*/, '')) ?? 1
  return { season: Number(season), episode: Number(groups?.episode), title }
}

/** The file's own name counts first, and then the nearest folder. */
function seasonOf({ folders, stem }: Name, beforeNumber: string): number | undefined {
  if (namesSpecials(beforeNumber) || /(?<![A-Za-z])O(?:VA|AV|AD)(?![A-Za-z])/.test(stem)) return SPECIALS
  const inFolder = (folder: string): number | undefined =>
    namesSpecials(folder) ? SPECIALS : seasonMark(folder)?.season
  const nearest = folders.map(inFolder).findLast(season => season !== undefined)
  // After the number comes the episode's own title, which may be "The Final Season".
  const own = seasonMark(beforeNumber) ?? seasonMark(stem.replace(/(?<!\d[a-z]{0,2})[ ._]season(?![ ._-]*\d)/gi, ''))
  return nearest === SPECIALS ? SPECIALS : (own?.season ?? nearest)
}

/** Blanks the season, so that its number is not taken for the episode's. */
function withoutSeason(stem: string): string {
  const mark = seasonMark(stem)
  return mark ? stem.slice(0, mark.start).padEnd(mark.end) + stem.slice(mark.end) : stem
}

function nameOf(path: string): Name {
  const { folders, stem } = splitPath(path)
  return { folders: folders.map(plainName), stem: plainName(stem) }
}

function plainName(name: string): string {
  return withDigits(name.slice(0, MAX_NAME_LENGTH))
}

function patterns(...sources: string[]): RegExp[] {
  return sources.map(source => new RegExp(source, 'i'))
}

function firstMatch(patterns: readonly RegExp[], text: string): RegExpExecArray | undefined {
  for (const pattern of patterns) {
    const match = pattern.exec(text)
    if (match) return match
  }
  return undefined
}
