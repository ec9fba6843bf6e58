import type { Steps } from '../common/work.js'
import { showOf, titleKey, type Episode } from './episodes.js'
import { compareKeys, folderOf, sortKey, splitPath, type ListedFile } from './file-names.js'

interface Group {
  /** By show, then season, then the rest of the name. */
  order: string
  folder: string
  title: string
  members: [ListedFile, Episode][]
}

/**
 * Numbers the series that the episodes belong to, from 0. A sequel may have any name ("Show Zoku", "Show II"), so what
 * tells it is that its numbers start again. Folders and titles whose numbers do not repeat stay in one series.
 */
export function* seriesOf(episodes: ReadonlyMap<ListedFile, Episode>): Steps<Map<ListedFile, number>> {
  const series = new Map<ListedFile, number>()
  /** The title that has each number in the current series. */
  const taken = new Map<string, string>()
  const titles = new Set<string>()
  let current = 0
  for (const { title, members } of yield* groupsOf(episodes)) {
    const numbers = members.map(([, { season, episode }]) => `${season}x${episode}`)
    const holder = numbers.map(number => taken.get(number)).find(held => held !== undefined)
    // One file alone is another copy of an episode, unless it adds to an earlier title.
    const addsToTitle = (): boolean => title !== holder && shorterTitles(title).some(shorter => titles.has(shorter))
    if (holder !== undefined && (members.length > 1 || addsToTitle())) {
      current++
      taken.clear()
    }
    titles.add(title)
    for (const number of numbers) taken.set(number, title)
    for (const [file] of members) series.set(file, current)
    yield
  }
  return series
}

/** "a" and "a b", of "a b c". */
function shorterTitles(title: string): string[] {
  const titles: string[] = []
  for (let end = -1; (end = title.indexOf(' ', end + 1)) >= 0;) titles.push(title.slice(0, end))
  return titles
}

/** The episodes of each folder, title and season. */
function* groupsOf(episodes: ReadonlyMap<ListedFile, Episode>): Steps<Group[]> {
  const groups = new Map<string, Group>()
  for (const [file, episode] of episodes) {
    const title = titleKey(episode.title)
    const folder = folderOf(file)
    const name = `${folder}${title}/${episode.season}`
    const group = groups.get(name)
    if (group) group.members.push([file, episode])
    else groups.set(name, { order: orderOf(file, title, episode.season), folder, title, members: [[file, episode]] })
    yield
  }
  followParents([...groups.values()])
  yield
  return [...groups.values()].sort((a, b) => compareKeys(a.order, b.order))
}

function orderOf(file: ListedFile, title: string, season: number): string {
  const names = [...splitPath(file.path).folders, title]
  const show = names.map(showOf).filter(words => words !== '')
  // The separators sort before every letter, so that "Show" comes before "Show II".
  return sortKey([show.join('\x02'), season, names.map(titleKey).join('\x02'), names.join('/')].join('\x01'))
}

/** "Disc/Show Diary 01" comes after the "Show - 01" of the folder above, whatever its own folder is called. */
function followParents(groups: readonly Group[]): void {
  const orders = new Map(groups.map(({ folder, title, order }) => [folder + title, order]))
  for (const group of groups) {
    const { folder, title } = group
    if (folder === '') continue
    const parent = folderOf({ path: folder.slice(0, -1) })
    const before = shorterTitles(title)
      .map(shorter => orders.get(parent + shorter))
      .find(order => order !== undefined)
    if (before !== undefined && before > group.order) group.order = `${before}\x03${group.order}`
  }
}
