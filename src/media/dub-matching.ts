import { Work, type Steps } from '../common/work.js'
import { isAlbum } from './extras.js'
import {
  append,
  extensionOf,
  isAudio,
  isLitter,
  isVideo,
  splitPath,
  withoutTags,
  wordsOf,
  writtenWords,
  type ListedFile
} from './file-names.js'
import { languageIn, languageName } from './languages.js'
import { VideoFinder } from './video-finder.js'

/** A sound track in a file of its own. */
export interface Dub<File> {
  file: File
  /** A BCP 47 tag, if its path gives one. */
  language?: string
  /** For a menu: "Russian, AniDub". */
  label: string
  isCommentary: boolean
}

/** Music hardly ever comes in these. */
const FOR_FILMS = new Set('mka ac3 eac3 ec3 dts dtshd dtsma thd'.split(' '))
const FOR_MUSIC_TOO = new Set('aac flac m4a mp3 oga ogg opus wav'.split(' '))
const DUB_WORD = /^(?:dubs?|dubbing|dubbed|озвучк[аи]|дубляж)$/i
const SOUND_WORD = /^(?:sounds?|audios?|tracks?|звук|аудио|дорожки)$/i
const COMMENTARY_WORD = /^(?:commentar|commentaire|comentario|(?:audio)?kommentar|комментари)/i
const MUSIC_WORD = /^(?:soundtracks?|ost|score|music|cds|саундтреки?|музыка)$/i

/** The words of a file's folders and stem that are not its video's too. */
interface OwnWords {
  folders: string[]
  stem: string[]
}

/** The dubs of each video, by the video's index. They are matched as subtitles are. */
export function matchDubs<File extends ListedFile>(files: readonly File[]): Map<number, Dub<File>[]> {
  return new Work(dubMatching(files)).result
}

export function* dubMatching<File extends ListedFile>(files: readonly File[]): Steps<Map<number, Dub<File>[]>> {
  const matches = new Map<number, Dub<File>[]>()
  const sounds = files.filter(isSound)
  const videos = files.filter(isVideo)
  if (sounds.length === 0 || (yield* isAlbum(files.filter(isAudio), videos))) return matches
  const finder = new VideoFinder(videos, sounds)
  for (const file of sounds) {
    yield
    for (const video of yield* finder.ownersOf(file)) {
      const words = ownWords(file, video)
      if (!isDub(file, video, words)) continue
      const language = languageIn([...words.folders, ...words.stem].map(word => word.toLowerCase()))
      const name = nameIn(words.folders) ?? nameIn(words.stem)
      const label = [language && languageName(language), name].filter(Boolean).join(', ') || 'Dub'
      const isCommentary = [...words.folders, ...words.stem].some(word => COMMENTARY_WORD.test(word))
      append(matches, video.index, { file, language, label, isCommentary })
    }
  }
  return matches
}

function isSound(file: ListedFile): boolean {
  const extension = extensionOf(file)
  return (FOR_FILMS.has(extension) || FOR_MUSIC_TOO.has(extension)) && file.length > 0 && !isLitter(file)
}

/** A song may have an episode's number or begin with the film's title, so what could be one needs a further sign. */
function isDub(file: ListedFile, video: ListedFile, { folders, stem }: OwnWords): boolean {
  if (folders.some(word => MUSIC_WORD.test(word))) return false
  const words = [...folders, ...stem]
  if (FOR_FILMS.has(extensionOf(file)) || words.some(word => DUB_WORD.test(word))) return true
  if (isNamedAfter(file, video)) return true
  const statesLanguage = folders.some(isLanguage) || (stem.some(isLanguage) && !nameIn(stem))
  return statesLanguage && folders.some(word => SOUND_WORD.test(word))
}

/** Apart from tags in brackets, and a language. */
function isNamedAfter(file: ListedFile, video: ListedFile): boolean {
  const [own = [], title = []] = [file, video].map(({ path }) => wordsOf(withoutTags(splitPath(path).stem)))
  const rest = own.slice(title.length)
  return title.every((word, place) => word === own[place]) && (rest[0] === undefined || isLanguage(rest[0]))
}

function ownWords(file: ListedFile, video: ListedFile): OwnWords {
  const [own, shared] = [splitPath(file.path), splitPath(video.path)]
  const title = new Set(wordsOf(shared.stem))
  return {
    folders: own.folders.filter(folder => !shared.folders.includes(folder)).flatMap(writtenWords),
    stem: writtenWords(own.stem).filter(word => !title.has(word.toLowerCase()))
  }
}

/** Leaves out the language, numbers and checksums. */
function nameIn(words: readonly string[]): string | undefined {
  const isTelling = (word: string): boolean =>
    !isLanguage(word) && ![DUB_WORD, SOUND_WORD, /^(?:\d+|[\da-f]{8})$/i].some(pattern => pattern.test(word))
  return words.filter(isTelling).join(' ') || undefined
}

function isLanguage(word: string): boolean {
  return languageIn([word.toLowerCase()]) !== undefined
}
