import { useEffect, useState } from 'preact/hooks'
import { getJson } from './server/api.js'

const SETTINGS = '#/settings'

/** The view that the address names. It is kept in the fragment, so that the page works under any path. */
export interface Route {
  /** Without one, the list of torrents. */
  infoHash?: string
  /** The file to play. `play` stands for the main file until the metadata says which that is. */
  file?: number | 'play'
  /** Narrows the list of torrents. */
  label?: string
  isSettings?: boolean
}

export function hrefOf({ infoHash, file, label, isSettings }: Route): string {
  if (isSettings) return SETTINGS
  if (label !== undefined) return `#/?${new URLSearchParams({ label }).toString()}`
  return `#/${[infoHash, file].filter(part => part !== undefined).join('/')}`
}

export function go(route: Route): void {
  location.hash = hrefOf(route)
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
    addEventListener('hashchange', follow)
    follow()
    return () => removeEventListener('hashchange', follow)
  }, [])

  if (hash === SETTINGS) return { isSettings: true }
  if (hash.startsWith('#/?')) return { label: new URLSearchParams(hash.slice(3)).get('label') ?? undefined }
  const [, infoHash, file] = /^#\/([\da-f]{40})(?:\/(\d{1,9}|play))?$/.exec(hash) ?? []
  return { infoHash, file: file === undefined || file === 'play' ? file : Number(file) }
}
