import { printable } from '../common/printable.js'

export interface PlaylistEntry {
  title: string
  url: string
}

/** It has no subtitles: M3U has no standard for them, and VLC ignores their URLs in a playlist. */
export function formatM3u(entries: readonly PlaylistEntry[]): string {
  const lines = entries.flatMap(({ title, url }) => [`#EXTINF:-1,${printable(title)}`, url])
  return ['#EXTM3U', ...lines, ''].join('\n')
}
