import { printable } from '../common/printable.js'

export interface PlaylistEntry {
  title: string
  url: string
  subtitleUrls: readonly string[]
}

export function formatM3u(entries: readonly PlaylistEntry[]): string {
  return ['#EXTM3U', ...entries.flatMap(linesOf), ''].join('\n')
}

function linesOf({ title, url, subtitleUrls }: PlaylistEntry): string[] {
  // M3U has no standard for subtitles. This is VLC's way, and other players take it for a comment.
  const subtitles = subtitleUrls.length > 0 ? [`#EXTVLCOPT:input-slave=${subtitleUrls.join('#')}`] : []
  return [`#EXTINF:-1,${printable(title)}`, ...subtitles, url]
}
