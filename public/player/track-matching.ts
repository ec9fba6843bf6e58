// Finds a track like one in another episode, whose label may differ.

export interface Described {
  label: string
  /** A BCP 47 tag. */
  language?: string
  isForced?: boolean
  isDefault?: boolean
}

/** What a track is for, by its label. The first that fits counts. */
const KINDS = [
  ['commentary', /comment|kommentar|коммент/i],
  ['description', /descri[pb]|\bAD\b/i],
  ['hearing', /\b(?:sdh|cc|hoh|hi)\b|hearing|closed cap/i],
  ['plain', /\bfull\b|dialog|complet|полн/i],
  ['forced', /forc|\bsigns?\b|\bs ?[&+/] ?s\b|foreign|надпис|форс/i]
] as const
/** What to take if the kind that is wanted is missing. Nobody wants a commentary, or every line for the signs alone. */
const INSTEAD = {
  commentary: ['plain'],
  description: ['plain'],
  hearing: ['plain'],
  plain: ['hearing', 'forced'],
  forced: []
} as const

type Kind = keyof typeof INSTEAD

export function rememberedOf({ label, language, isForced }: Described): Described {
  return { label, language, isForced }
}

/** The track most like `last`, or else the ordinary one in the first of `languages` that the film has. */
export function likeliest<Track extends Described>(
  tracks: readonly Track[],
  last: Described | null,
  languages: readonly string[]
): Track | undefined {
  const wishes = [...(last ? [last] : []), ...languages.map(language => ({ label: '', language }))]
  for (const wish of wishes) {
    const spoken = tracks.filter(track => speaksAs(track, wish))
    const same = spoken.find(({ label }) => label === wish.label)
    if (same) return same
    for (const kind of [kindOf(wish), ...INSTEAD[kindOf(wish)]]) {
      const fitting = spoken.filter(track => kindOf(track) === kind)
      const [best] = fitting.sort((a, b) => likeness(b, wish) - likeness(a, wish))
      if (best) return best
    }
  }
  return undefined
}

function kindOf({ label, isForced }: Described): Kind {
  return KINDS.find(([, pattern]) => pattern.test(label))?.[0] ?? (isForced ? 'forced' : 'plain')
}

/** Where either has no language, the labels have to tell. */
function speaksAs(track: Described, wish: Described): boolean {
  const [mine, wanted] = [track, wish].map(({ language }) => language?.split('-')[0])
  if (mine && wanted) return mine === wanted
  if (track.label === wish.label) return true
  const known = mine ?? wanted
  if (!known) return namesOf(track).some(word => namesOf(wish).includes(word))
  return [known, ...languageNames(known)].some(name => wordsOf(mine ? wish : track).includes(name))
}

function languageNames(tag: string): string[] {
  return ['en', tag].flatMap(locale => languageName(tag, locale)?.toLowerCase() ?? [])
}

export function languageName(tag: string, locale: string): string | undefined {
  try {
    return new Intl.DisplayNames(locale, { type: 'language' }).of(tag)
  } catch {
    // It is no tag, or the browser knows no names.
    return undefined
  }
}

/** The region counts most, and then words such as a studio's name. */
function likeness(track: Described, wish: Described): number {
  const shared = wordsOf(track).filter(word => wordsOf(wish).includes(word))
  return (track.language === wish.language ? 100 : 0) + shared.length + (track.isDefault ? 0.5 : 0)
}

function wordsOf({ label }: Described): string[] {
  return label.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []
}

/** "Track 3" says nothing of "Track 4". */
function namesOf(track: Described): string[] {
  return wordsOf(track).filter(word => !/^(?:track|\d+)$/.test(word))
}
