import { useLayoutEffect } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import { notify } from '../common/notices.js'

const SUBTITLE_NAME = /\.(srt|ass|ssa|vtt|sub)$/i

let openInPlayer: ((file: File) => void) | undefined

/** While a film is open, it gets the files that are dropped on the page, other than torrents. */
export function useDroppedSubtitles(open: (file: File) => void): void {
  useLayoutEffect(() => {
    openInPlayer = open
    return () => (openInPlayer = undefined)
  })
}

export function isFilmOpen(): boolean {
  return openInPlayer !== undefined
}

/** Gives back the files that are not subtitles. */
export async function takeSubtitles(files: readonly File[]): Promise<File[]> {
  const others: File[] = []
  for (const file of files) {
    if (await isTorrent(file)) others.push(file)
    else if (openInPlayer) openInPlayer(file)
    else if (!SUBTITLE_NAME.test(file.name)) others.push(file)
    else notify(`${printable(file.name)} holds subtitles; start a film, and then drop it here.`, 'problem')
  }
  return others
}

/** A .torrent that has lost its extension still begins with a bencoded dictionary. */
async function isTorrent(file: File): Promise<boolean> {
  // A folder cannot be read.
  const head = await file
    .slice(0, 8)
    .text()
    .catch(() => '')
  return /\.torrent$/i.test(file.name) || /^d\d+:/.test(head)
}
