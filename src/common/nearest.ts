import leven from 'leven'

/** A name that holds the word, or is held in it, counts as half as far: `upload` for `uploadLimit`. */
export function nearest(word: string, names: readonly string[]): { name: string; distance: number } | undefined {
  const typed = word.toLowerCase().slice(0, 100)
  const ranked = names.map(name => {
    const known = name.toLowerCase()
    const distance = leven(typed, known)
    return { name, distance, rank: typed.includes(known) || known.includes(typed) ? distance / 2 : distance }
  })
  return ranked.sort((a, b) => a.rank - b.rank)[0]
}
