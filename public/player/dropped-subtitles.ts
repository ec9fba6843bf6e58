import { useLayoutEffect } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import { notify, withdraw } from '../common/notices.js'

const SUBTITLE_NAME = /\.(srt|ass|ssa|vtt|sub|smi|ttml|dfxp)$/i
const TORRENT_NAME = /\.torrent$/i
/** A .torrent may have lost its extension. */
const BENCODED_DICTIONARY = /^d\d+:/

const NO_FILM = 'no film'

let openInPlayer: ((file: File) => void) | undefined

/** While a film is open, it gets the files that are dropped on the page, other than torrents. */
export function useDroppedSubtitles(open: (file: File) => void): void {
  useLayoutEffect(() => {
    openInPlayer = open
    withdraw(NO_FILM)
    return () => (openInPlayer = undefined)
  })
}

export function isFilmOpen(): boolean {
  return openInPlayer !== undefined
}

/** Gives back the files that may be torrents. */
export async function takeSubtitles(files: readonly File[]): Promise<File[]> {
  const others: File[] = []
  for (const file of files) {
    const head = await headOf(file)
    if (head === undefined) refuse(file, 'cannot be read; if it is a folder, drop the files in it')
    else if (TORRENT_NAME.test(file.name) || BENCODED_DICTIONARY.test(head)) others.push(file)
    else if (openInPlayer) openInPlayer(file)
    else if (SUBTITLE_NAME.test(file.name))
      refuse(file, 'holds subtitles; start a film, and then drop it here', NO_FILM)
    else others.push(file)
  }
  return others
}

function headOf(file: File): Promise<string | undefined> {
  return file
    .slice(0, 8)
    .text()
    .catch(() => undefined)
}

function refuse({ name }: File, reason: string, ...causes: string[]): void {
  notify(`${printable(name)} ${reason}.`, 'problem', ...causes)
}
