// Players prefer any file that they are given to a film's own tracks, whatever its language. So playhead chooses.
import { baseOf, languageTag, mostWanted, tagOf } from '../../media/languages.js'
import type { Player } from './find-player.js'
import type { OwnOptions } from './own-options.js'

/** BCP 47 tags, the most wanted first. */
export type Languages = Readonly<Record<'audio' | 'subtitles', readonly string[]>>

/** Subtitles or sound in a file of their own. */
export interface Track {
  url: string
  language?: string | undefined
  /** It comes from --subtitles, and is chosen whatever its language. */
  isAdded?: boolean
  /** Only the lines in a foreign language. */
  isForced?: boolean
  /** These are large, and a player that shows them waits for them. So they are chosen only for their language. */
  isPictures?: boolean
  isCommentary?: boolean
}

const OPTION_NAMES = {
  mpv: { audio: 'alang', subtitles: 'slang' },
  vlc: { audio: 'audio-language', subtitles: 'sub-language' }
}

/** Films name a language by these codes of ISO 639-2, and mpv before 0.36 does not take `en` for `eng`. */
const LONG_CODES = `afr alb ara arm aze baq bel ben bos bul cat ces chi cym cze dan deu dut ell eng est eus fas fin fra
  fre geo ger gle glg gre heb hin hrv hun hye ice ind isl ita jpn kan kat kaz khm kor lav lit mac mal mar may mkd mon msa
  nld nno nob nor pan per pol por ron rum rus sin slk slo slv spa sqi srp swa swe tam tel tgl tha tur ukr urd vie wel
  zho`.split(/\s+/)

/** The player's arguments come first, then playhead's settings, and then the player's config file. */
export function wantedLanguages(kind: Player['kind'], own: OwnOptions, settings: Languages): Languages {
  const wanted = (type: keyof Languages): readonly string[] => {
    const name = OPTION_NAMES[kind === 'vlc' ? 'vlc' : 'mpv'][type]
    if (own.typed(name) === undefined && settings[type].length > 0) return settings[type]
    return (own.get(name) ?? '').split(',').flatMap(word => tagOf(word.trim()) ?? [])
  }
  return { audio: wanted('audio'), subtitles: wanted('subtitles') }
}

/** The options by which a player chooses among a film's own tracks. */
export function languageOptions(kind: keyof typeof OPTION_NAMES, languages: Languages): string[] {
  const codesOf = (tag: string): string[] => {
    const base = baseOf(tag)
    return kind === 'vlc' ? [base] : [tag, base, ...LONG_CODES.filter(code => languageTag(code) === base)]
  }
  return (['audio', 'subtitles'] as const)
    .filter(type => languages[type].length > 0)
    .map(type => `${OPTION_NAMES[kind][type]}=${[...new Set(languages[type].flatMap(codesOf))].join()}`)
}

/** Those that a player may choose unasked. Subtitles that name no language may be in a wanted one, and dubs seldom are. */
export function preferred(tracks: readonly Track[], type: keyof Languages, languages: Languages): Track[] {
  const wanted = languages[type]
  const usual = tracks.filter(track => !track.isPictures && !track.isCommentary)
  if (wanted.length === 0) return usual
  const added = tracks.filter(track => track.isAdded)
  if (added.length > 0) return added
  const candidates = [...usual, ...tracks.filter(track => track.isPictures)].sort(
    (a, b) => Number(a.isForced ?? false) - Number(b.isForced ?? false)
  )
  const best = mostWanted(candidates, wanted) ?? candidates.find(track => type === 'subtitles' && !track.language)
  return best ? [best] : []
}
