import type { Links } from './types.js'

/** `keyFor` gives undefined while no token is needed. */
export function createLinks(root: string, keyFor: (infoHash: string) => string | undefined): Links {
  const base = root.endsWith('/') ? root : `${root}/`
  // A torrent may have thousands of links, and they all take the same key.
  let last: { infoHash: string; key: string | undefined } | undefined

  function link(infoHash: string, segments: readonly (string | number)[]): string {
    if (last?.infoHash !== infoHash) last = { infoHash, key: keyFor(infoHash) }
    return base + segments.map(escapeSegment).join('/') + (last.key === undefined ? '' : `?key=${last.key}`)
  }

  return {
    root: base,
    main: ({ infoHash }) => link(infoHash, []),
    stream: ({ infoHash }, file) => link(infoHash, ['stream', infoHash, file.index, file.name]),
    playlist: ({ infoHash }) => link(infoHash, ['playlist', `${infoHash}.m3u`]),
    to: (route, { infoHash }, segments) => link(infoHash, [route, infoHash, ...segments])
  }
}

/** Stricter than encodeURIComponent, so that a link survives a shell's quotes and a terminal's link finder. */
export function escapeSegment(segment: string | number): string {
  // encodeURIComponent throws on a lone surrogate.
  const text = String(segment).replace(/\p{Cs}/gu, '\ufffd')
  return encodeURIComponent(text).replace(/[!'()*]/g, mark => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
}
