import { bundleOf, incomplete, joinedMember, type Bundle, type Member, type Volume } from '../bundle.js'
import { CLIP_SHARE } from '../extras.js'
import { append, compareKeys } from '../file-names.js'

/** Part 0 of a title set is its menu. The others are one stream, cut at each gigabyte. */
const TITLE_PART = /VTS_(\d\d)_([1-9])\.VOB$/i

/** The largest title set, and then by number those that are more than clips beside it, such as other episodes. */
export function openDvd(title: string, files: readonly Volume[]): Bundle {
  const sets = new Map<string, Volume[]>()
  for (const file of files.toSorted((a, b) => compareKeys(a.path.toUpperCase(), b.path.toUpperCase()))) {
    const number = TITLE_PART.exec(file.path)?.[1]
    if (number) append(sets, number, file)
  }
  const members = [...sets].map(([number, parts]) => titleSet(`${title} - Title ${Number(number)}.vob`, number, parts))
  const [main] = members.toSorted((a, b) => b.length - a.length)
  if (!main) return bundleOf([])
  const others = members.filter(member => member !== main && member.length >= main.length * CLIP_SHARE)
  return bundleOf([{ ...main, path: `${title}.vob` }, ...others])
}

function titleSet(path: string, number: string, parts: readonly Volume[]): Member {
  const member = joinedMember(path, parts)
  const gap = parts.findIndex((part, place) => Number(TITLE_PART.exec(part.path)?.[2]) !== place + 1)
  if (gap === -1) return member
  return { path, length: member.length, problem: incomplete({ path }, `VTS_${number}_${gap + 1}.VOB`) }
}
