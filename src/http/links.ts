import type { TorrentHandle } from '../app/torrent-handle.js'
import type { Torrent } from '../engine/index.js'
import { splitPath, writtenWords } from '../media/file-names.js'
import type { Playable } from '../playback/playable.js'
import type { Links, SubtitleLink } from './types.js'

interface TextLink extends SubtitleLink {
  format: 'srt' | 'ass' | 'vtt' | 'sub'
  vttUrl: string
}

interface PictureLink extends SubtitleLink {
  format: 'pgs' | 'vobsub'
  dataUrl?: string
}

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

/** `vttUrl` is for a browser. What some players cannot read is WebVTT for them too. */
export function subtitleLinks({ torrent, subtitles }: TorrentHandle, video: Playable, links: Links): TextLink[] {
  const tracks = subtitles.tracksOf(video)
  const names = tracks.length > 1 ? tracks.map(track => track.name) : []
  const areNamesDistinct = new Set(names).size === names.length
  return tracks.map(({ id, name, label, language, format }) => {
    const { stem, extension } = splitPath(name)
    // mpv's menu shows the name in the URL, and the files may differ only in their folders.
    const shown = areNamesDistinct ? stem : writtenWords(label).join('.') || stem
    const vttUrl = links.to('subtitles', torrent, [id, `${shown}.vtt`])
    if (format === 'smi' || format === 'ttml' || format === 'txt')
      return { label, language, format: 'vtt', url: vttUrl, vttUrl }
    const url = links.to('subtitles', torrent, [id, areNamesDistinct ? name : `${shown}.${extension}`])
    return { label, language, format, url, vttUrl }
  })
}

/** A player finds VobSub's pictures by changing the `.idx` of its URL to `.sub`. */
export function pictureLinks({ torrent, subtitles }: TorrentHandle, video: Playable, links: Links): PictureLink[] {
  return subtitles.picturesOf(video).map(({ file, data, label, language, format }) => {
    const linkTo = (extension: string): string =>
      links.to('subtitles', torrent, [file.index, `${splitPath(file.name).stem}.${extension}`])
    return { label, language, format, url: linkTo(data ? 'idx' : 'sup'), dataUrl: data && linkTo('sub') }
  })
}

/** Stricter than encodeURIComponent, so that a link survives a shell's quotes and a terminal's link finder. */
export function escapeSegment(segment: string | number): string {
  // encodeURIComponent throws on a lone surrogate.
  const text = String(segment).replace(/\p{Cs}/gu, '\ufffd')
  return encodeURIComponent(text).replace(/[!'()*]/g, mark => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
}
