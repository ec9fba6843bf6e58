import { mapInSteps, type Steps } from '../common/work.js'
import { datesOf, writtenDate, type DateMark, type Written } from './dates.js'
import { append, remembered, splitPath, totalLength, withoutTags, wordsOf, type ListedFile } from './file-names.js'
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
  /** It has a season or a date with it, as no other number has. "Loops - 1" may be anything. */
  isCertain?: boolean
}

interface Name {
  folders: string[]
  stem: string
}

/** A file, and what has been made of its name so far. */
interface Reading<File> {
  file: File
  name: Name
  episode: Episode | undefined
  /** Its name begins with its place among the others, as a lesson's does. */
  isLesson?: boolean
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
  // "T" is for temporada, and "C" for capítulo.
  String.raw`${WORD_START}t(?<season>\d{1,2})[ ._x-]*(?:ep?|c|cap)[ ._]?(?<episode>\d{1,4})(?!\d)`,
  // Not "1920x1080" or "5.1x264", and "4x4" only where it stands apart from the title.
  String.raw`${WORD_START}(?<season>\d{1,2})[xх×](?!26[45])(?<episode>\d{2,3})(?:[x-]\d\d|v\d)*${WORD_END}`,
  // A year, but not the width of "1920x800".
  String.raw`${WORD_START}(?!(?:1920|2048)x\d{3})(?<season>${YEAR})[xх×](?!26[45])(?<episode>\d{2,3})(?:[x-]\d\d|v\d)*${WORD_END}`,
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
  String.raw`${WORD_START}${NUMBER}(?:-?я)?[ ._]*(?:сери[яи]|серія|seri[yj]?a|выпуск|b[oö]l[uü]m|blm|r[eé]sz)${WORD_END}`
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
/** Any number but a year, the channels of "5.1", or a measure such as "10 bit". */
const BARE_NUMBER = new RegExp(
  String.raw`${WORD_START}(?!${YEAR}|\d\.\d(?!\d)|(?<=(?<!\d)\d\.)\d(?!\d))${NUMBER}${WORD_END}(?![ .-]?(?:bits?|fps|[km]bps|[mg]b)\b)`,
  'gi'
)
const FIRST_NUMBER = new RegExp(String.raw`${WORD_START}(?!${YEAR})\d{1,4}(?:[.-]\d\d?(?!\d))*${WORD_END}`, 'i')
/** Two copies of a film may differ in one of these. */
const FORMAT_NUMBERS = new Set([264, 265, 360, 480, 576, 720, 1080, 1440, 2160])
/** File systems allow no more, and the work on a name grows faster than its length. */
const MAX_NAME_LENGTH = 255

/** The season and episode that a path marks as such, in the file's name or its folders. */
export function episodeOf(path: string): Episode | undefined {
  const name = nameOf(path)
  return markedEpisode(name, datesOf([writtenDate(name.stem)])[0])
}

/**
 * The episodes among `files`. One name cannot tell "Show 13" from "Apollo 13", so a bare number counts only where
 * other names have the same title and other numbers, and episodes are then most of the bytes.
 */
export function* episodesAmong<File extends ListedFile>(files: readonly File[]): Steps<Map<File, Episode>> {
  // A folder that holds everything, such as "Show TV OVA", sets nothing apart as special.
  const [root = ''] = splitPath(files[0]?.path ?? '').folders
  const skipped = namesSpecials(root) && files.every(({ path }) => path.startsWith(`${root}/`)) ? root.length + 1 : 0
  const named = yield* mapInSteps(files, file => ({ file, name: nameOf(file.path.slice(skipped)) }))
  const hasFolderEach = new Set(named.map(({ name }) => name.folders.at(-1))).size === files.length && files.length > 1
  const dateIn = ({ stem, folders }: Name): Written | undefined =>
    writtenDate(stem) ?? (hasFolderEach ? writtenDate(folders.at(-1) ?? '') : undefined)
  const dates = datesOf(yield* mapInSteps(named, ({ name }) => dateIn(name)))
  const readings = yield* mapInSteps(named, ({ file, name }, place) => ({
    file,
    name,
    episode: markedEpisode(name, dates[place])
  }))
  yield* preferFirstNumbers(readings)

  const marked = new Map<File, Episode>()
  for (const { file, episode } of readings) if (episode) marked.set(file, episode)
  const all = new Map([...marked, ...(yield* bareEpisodes(readings))])
  const episodes = totalLength([...all.keys()]) * 2 > totalLength(files) ? all : marked
  yield
  splitHundreds(episodes)
  return episodes
}

/** Where names count up in their first number, as "003 Types" and "004 Loops - 1" do, a later one is part of a title. */
function* preferFirstNumbers(readings: readonly Reading<ListedFile>[]): Steps<void> {
  if (!readings.some(({ name, episode }) => /\d/.test(episode ? episode.title : name.stem.charAt(0)))) return
  const byPrefix = new Map<string, { reading: Reading<ListedFile>; number: string }[]>()
  for (const reading of readings) {
    const match = FIRST_NUMBER.exec(withoutSeason(reading.name.stem))
    if (match) append(byPrefix, reading.name.stem.slice(0, match.index), { reading, number: match[0] })
    yield
  }
  for (const [prefix, group] of byPrefix) {
    if (group.every(({ number }) => number === group[0]?.number)) continue
    const places = new Set(group.map(({ reading, number }) => `${reading.name.folders.join('/')}/${number}`))
    const certain = group.filter(({ reading }) => reading.episode?.isCertain)
    if (places.size * 2 <= group.length || certain.length * 2 > group.length) continue
    for (const { reading } of group) {
      const { name, episode } = reading
      reading.isLesson = prefix === ''
      if (episode && episode.title.length > prefix.length) reading.episode = leadingEpisode(name)
      yield
    }
  }
}

function* bareEpisodes<File>(readings: readonly Reading<File>[]): Steps<Map<File, Episode>> {
  const episodes = new Map<File, Episode>()
  if (readings.every(({ episode, isLesson }) => episode ?? isLesson)) return episodes
  const candidates = yield* mapInSteps(readings, ({ name, episode, isLesson }) =>
    episode ? [episode] : isLesson ? [] : bareNumbers(name)
  )
  const numbersByTitle = new Map<string, number[]>()
  for (const { title, episode } of candidates.flat()) {
    append(numbersByTitle, titleKey(title), episode)
    yield
  }
  const series = new Set<string>()
  for (const [key, numbers] of numbersByTitle) if (isSeries([...new Set(numbers)])) series.add(key)
  for (const [place, { file, episode }] of readings.entries()) {
    const bare = episode ? undefined : candidates[place]?.findLast(({ title }) => series.has(titleKey(title)))
    if (bare) episodes.set(file, bare)
    yield
  }
  return episodes
}

/** "Show.103" is the third of the first season, where the show's other names give seasons and none counts up to it. */
function splitHundreds(episodes: Map<ListedFile, Episode>): void {
  const hundreds = [...episodes].filter(([, { episode, isCertain }]) => !isCertain && episode > 100)
  if (hundreds.length === 0) return
  const [bySeasons, countingOn] = [new Set<string>(), new Set<string>()]
  for (const { title, episode, isCertain } of episodes.values()) {
    if (isCertain && episode < 100) bySeasons.add(titleKey(title))
    else if (episode < 100 || episode % 100 === 0 || isCertain) countingOn.add(titleKey(title))
  }
  for (const [file, { title, episode }] of hundreds) {
    if (!bySeasons.has(titleKey(title)) || countingOn.has(titleKey(title))) continue
    episodes.set(file, { title, season: Math.floor(episode / 100), episode: episode % 100, isCertain: true })
  }
}

/** Whether the path puts it among the specials, with or without a number. */
export function isSpecial(path: string): boolean {
  return seasonOf(nameOf(path), '') === SPECIALS
}

/** The season that a path gives, with or without an episode. */
export function seasonStated(path: string): number | undefined {
  const name = nameOf(path)
  const season = firstMatch(WITH_SEASON, name.stem)?.groups?.season
  return season === undefined ? seasonOf(name, '') : Number(season)
}

/** A title's words, without the release group and other tags unless it has nothing else. */
export const titleKey = remembered((title): string => {
  const words = wordsOf(withoutTags(title))
  return (words.length > 0 ? words : wordsOf(title)).join(' ')
})

/** A name up to its season or episode: "Show" of "Show 2nd Season" and of "Show.S02E01.720p". */
export const showOf = remembered((name): string => {
  const plain = plainName(name)
  return titleKey(plain.slice(0, firstMatch(WITH_SEASON, plain)?.index ?? seasonMark(plain)?.start))
})

/** 2 for "Show - 01v2", and for a scene release that replaces a faulty one. */
export function versionOf(path: string): number {
  const { stem } = splitPath(path)
  const version = /(?<=\d[ _]?|[[(])v(\d)(?![a-z\d])/i.exec(stem)?.[1]
  return Number(version ?? (/(?<![a-z])(?:repack|proper|rerip)(?![a-z])/i.test(stem) ? 2 : 1))
}

function markedEpisode(name: Name, date: DateMark | undefined): Episode | undefined {
  const own = date || /\d/.test(name.stem) ? episodeInStem(name, date) : undefined
  // Scene releases give each episode a folder, and the file in it a name that says little.
  return own ?? episodeOfFolder(name.folders.at(-1) ?? '')
}

function episodeInStem(name: Name, date: DateMark | undefined): Episode | undefined {
  const { stem } = name
  const full = firstMatch(WITH_SEASON, stem)
  if (full) return episodeAt(full, name)

  const masked = withoutSeason(stem)
  const worded = firstMatch(BEFORE_WORD, masked) ?? firstMatch(WITH_WORD, masked)
  if (worded) return episodeAt(worded, name)
  // The date of "Show - 01 - 4 July 1976" is a title.
  if (date && (date.isPlain || !firstMatch(WITH_PUNCTUATION, masked.slice(0, date.start)))) {
    const { year, month, day, start } = date
    return { season: year, episode: month * 100 + day, title: stem.slice(0, start), isCertain: true }
  }
  const number = firstMatch(WITH_PUNCTUATION, masked)
  return number ? episodeAt(number, name) : leadingEpisode(name)
}

/** "Season 1/02 Title". */
function leadingEpisode(name: Name): Episode | undefined {
  const number = firstMatch(LEADING_NUMBER, withoutSeason(name.stem))
  return number && seasonOf(name, '') !== undefined ? episodeAt(number, name) : undefined
}

const episodeOfFolder = remembered((folder): Episode | undefined => {
  const match = firstMatch(WITH_SEASON, folder)
  return match && episodeAt(match, { folders: [], stem: folder })
})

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
  return { season: Number(season), episode: Number(groups?.episode), title, isCertain: !!groups?.season }
}

/** The file's own name counts first, and then the nearest folder. */
function seasonOf({ folders, stem }: Name, beforeNumber: string): number | undefined {
  if (namesSpecials(beforeNumber) || /(?<![A-Za-z])O(?:VA|AV|AD)(?![A-Za-z])/.test(stem)) return SPECIALS
  const nearest = folders.map(seasonOfFolder).findLast(season => season !== undefined)
  // After the number comes the episode's own title, which may be "The Final Season".
  const own = seasonMark(beforeNumber) ?? seasonMark(stem.replace(/(?<!\d[a-z]{0,2})[ ._]season(?![ ._-]*\d)/gi, ''))
  return nearest === SPECIALS ? SPECIALS : (own?.season ?? nearest)
}

const seasonOfFolder = remembered(folder => (namesSpecials(folder) ? SPECIALS : seasonMark(folder)?.season))

/** Blanks the season, so that its number is not taken for the episode's. */
function withoutSeason(stem: string): string {
  const mark = seasonMark(stem)
  return mark ? stem.slice(0, mark.start).padEnd(mark.end) + stem.slice(mark.end) : stem
}

function nameOf(path: string): Name {
  const { folders, stem } = splitPath(path)
  return { folders: folders.map(plainFolder), stem: plainName(stem) }
}

function plainName(name: string): string {
  return withDigits(name.slice(0, MAX_NAME_LENGTH))
}

const plainFolder = remembered(plainName)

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
