import { useEffect, useState } from 'preact/hooks'

/** The view that the address names. It is kept in the fragment, so that the page works under any path. */
export interface Route {
  /** Without one, the list of torrents. */
  infoHash?: string
  /** The file to play. `play` stands for the main file until the metadata says which that is. */
  file?: number | 'play'
}

export function hrefOf({ infoHash, file }: Route): string {
  return `#/${[infoHash, file].filter(part => part !== undefined).join('/')}`
}

export function go(route: Route): void {
  location.hash = hrefOf(route)
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash)
  useEffect(() => {
    const follow = (): void => setHash(location.hash)
    addEventListener('hashchange', follow)
    follow()
    return () => removeEventListener('hashchange', follow)
  }, [])

  const [, infoHash, file] = /^#\/([\da-f]{40})(?:\/(\d{1,9}|play))?$/.exec(hash) ?? []
  return { infoHash, file: file === undefined || file === 'play' ? file : Number(file) }
}
