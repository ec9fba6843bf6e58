import type { TorrentHandle } from '../app/torrent-handle.js'
import type { Torrent } from '../engine/index.js'
import type { Playable } from '../playback/playable.js'
import type { Links, SubtitleLink } from './types.js'

/** `keyFor` gives undefined while no token is needed. */
export function createLinks(
  root: string,
  keyFor: (infoHash: string) => string | undefined,
  guestKeyFor: (infoHash: string) => string
): Links {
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
    watchOnly: ({ infoHash }) => `${base}watch-only/${infoHash}?key=${guestKeyFor(infoHash)}`,
    to: (route, { infoHash }, segments) => link(infoHash, [route, infoHash, ...segments])
  }
}

/** The URL of the playlist of what a player goes on to after this file. */
export function laterPlaylist(links: Links, torrent: Torrent, file: Playable): string {
  return links.to('playlist', torrent, ['after', `${file.index}.m3u`])
}

/** `vttUrl` is for a browser. */
export function subtitleLinks(
  { torrent, subtitles }: TorrentHandle,
  video: Playable,
  links: Links
): (SubtitleLink & { vttUrl: string })[] {
  const tracks = subtitles.tracksOf(video)
  return tracks.map(({ id, name, label, language }) => ({
    label,
    language,
    url: links.to('subtitles', torrent, [id, name]),
    vttUrl: links.to('subtitles', torrent, [id, name.replace(/\.[^.]*$/, '.vtt')])
  }))
}

/** Stricter than encodeURIComponent, so that a link survives a shell's quotes and a terminal's link finder. */
export function escapeSegment(segment: string | number): string {
  // encodeURIComponent throws on a lone surrogate.
  const text = String(segment).replace(/\p{Cs}/gu, '\ufffd')
  return encodeURIComponent(text).replace(/[!'()*]/g, mark => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
}
