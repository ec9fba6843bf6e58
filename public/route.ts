import { useEffect, useState } from 'preact/hooks'
import { getJson } from './server/api.js'

const SETTINGS = '#/settings'
const LIST_FIELDS = ['state', 'label', 'search', 'sort', 'reverse', 'page'] as const

/** How the list of torrents is narrowed and sorted, as the address has it. The list makes sense of the values. */
export type ListView = Partial<Record<(typeof LIST_FIELDS)[number], string>>

/** The view that the address names. It is kept in the fragment, so that the page works under any path. */
export interface Route {
  /** Without one, the list of torrents. */
  infoHash?: string
  /** The file to play. `play` stands for the main file until the metadata says which that is. */
  file?: number | 'play'
  list?: ListView
  isSettings?: boolean
}

let lastList: ListView = {}
let show: ((hash: string) => void) | undefined

export function hrefOf({ infoHash, file, list = {}, isSettings }: Route): string {
  if (isSettings) return SETTINGS
  const query = new URLSearchParams(LIST_FIELDS.flatMap(name => (list[name] ? [[name, list[name]]] : []))).toString()
  return query ? `#/?${query}` : `#/${[infoHash, file].filter(part => part !== undefined).join('/')}`
}

/** The list, as it was left. */
export function backToList(): Route {
  return { list: lastList }
}

export function go(route: Route): void {
  location.hash = hrefOf(route)
}

/** For what changes with each key. It shows at once, and Back does not step through it. */
export function replace(route: Route): void {
  show?.(hrefOf(route))
  try {
    history.replaceState(null, '', hrefOf(route))
  } catch {
    // Safari and Firefox refuse after very many in a row. The next that they take mends the address.
  }
}

/**
 * Opens on the film that the command was started with, unless the address already names a view.
 * `choice` is where to ask which file that is, if it was not yet known. The viewer is left wherever they have gone since.
 */
export function openOnChoice({ start, choice }: DOMStringMap): void {
  if (start && location.hash === '') location.replace(start)
  if (!choice || location.hash !== start) return
  getJson<string>(choice).then(
    view => view && location.hash === start && location.replace(view),
    // The server has gone, which the page says already.
    () => undefined
  )
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash)
  useEffect(() => {
    const follow = (): void => setHash(location.hash)
    show = setHash
    addEventListener('hashchange', follow)
    follow()
    return () => removeEventListener('hashchange', follow)
  }, [])

  if (hash === SETTINGS) return { isSettings: true }
  const [, infoHash, file] = /^#\/([\da-f]{40})(?:\/(\d{1,9}|play))?$/.exec(hash) ?? []
  if (infoHash) return { infoHash, file: file === undefined || file === 'play' ? file : Number(file) }
  lastList = Object.fromEntries(new URLSearchParams(hash.startsWith('#/?') ? hash.slice(3) : ''))
  return { list: lastList }
}
