import { showOf, titleKey, type Episode } from './episodes.js'
import { append, compareKeys, sortKey, splitPath, type ListedFile } from './file-names.js'

interface Group {
  /** By show, then season, then the rest of the name. */
  order: string
  title: string
  members: [ListedFile, Episode][]
}

/**
 * Numbers the series that the episodes belong to, from 0. A sequel may have any name ("Show Zoku", "Show II"), so what
 * tells it is that its numbers start again. Folders and titles whose numbers do not repeat stay in one series.
 */
export function seriesOf(episodes: ReadonlyMap<ListedFile, Episode>): Map<ListedFile, number> {
  const series = new Map<ListedFile, number>()
  /** The title that has each number in the current series. */
  const taken = new Map<string, string>()
  const titles = new Set<string>()
  let current = 0
  for (const { title, members } of groupsOf(episodes)) {
    const numbers = members.map(([, { season, episode }]) => `${season}x${episode}`)
    const holder = numbers.map(number => taken.get(number)).find(held => held !== undefined)
    // One file alone is another copy of an episode, unless it adds to an earlier title.
    if (holder !== undefined && (members.length > 1 || (title !== holder && addsToAny(title, titles)))) {
      current++
      taken.clear()
    }
    titles.add(title)
    for (const number of numbers) taken.set(number, title)
    for (const [file] of members) series.set(file, current)
  }
  return series
}

function addsToAny(title: string, titles: ReadonlySet<string>): boolean {
  return [...title.matchAll(/ /g)].some(({ index }) => titles.has(title.slice(0, index)))
}

/** The episodes of each folder, title and season. */
function groupsOf(episodes: ReadonlyMap<ListedFile, Episode>): Group[] {
  const groups = new Map<string, Group['members']>()
  for (const [file, episode] of episodes) {
    const name = [...splitPath(file.path).folders, titleKey(episode.title), episode.season].join('/')
    append(groups, name, [file, episode])
  }
  return Array.from(groups, ([name, members]): Group => {
    const names = name.split('/')
    const season = names.pop()
    const title = names.at(-1) ?? ''
    const show = names.map(showOf).filter(words => words !== '')
    // The separators sort before every letter, so that "Show" comes before "Show II".
    return {
      order: sortKey([show.join('\x02'), season, names.map(titleKey).join('\x02'), name].join('\x01')),
      title,
      members
    }
  }).sort((a, b) => compareKeys(a.order, b.order))
}
