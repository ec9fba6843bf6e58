import { PlayheadError } from './errors.js'
import { printable } from './printable.js'
import { formatBytes, MiB } from './units.js'

/** An ASS file with its fonts inside may come near this. */
export const MAX_SUBTITLE_BYTES = 32 * MiB

export function assertSubtitleSize(name: string, length: number): void {
  if (length <= MAX_SUBTITLE_BYTES) return
  const message = `${printable(name)} is over the limit of ${formatBytes(MAX_SUBTITLE_BYTES)} for subtitles; choose another file.`
  throw new PlayheadError('LIMIT_EXCEEDED', message)
}
