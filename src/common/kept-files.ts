import { printable } from './printable.js'

const REASONS = {
  'not-owned': 'which playhead did not write for this torrent, or something else has changed since',
  'in-use': 'which another torrent uses',
  failed: 'which the disk would not delete; the next start tries again'
}
const MAX_NAMED = 3

/** A file that a removal or a move was to delete, and did not. */
export interface KeptFile {
  /** Absolute. */
  path: string
  /** The torrent does not own it, another torrent uses it, or the disk would not delete it. */
  reason: keyof typeof REASONS
}

export const KEPT_REASONS = ['not-owned', 'in-use', 'failed'] as const

/** A sentence for each reason that applies. */
export function describeKept(kept: readonly KeptFile[]): string {
  const sentences = KEPT_REASONS.flatMap(reason => {
    const paths = kept.filter(file => file.reason === reason).map(file => file.path)
    return paths.length > 0 ? `Kept ${describePaths(paths)}, ${REASONS[reason]}.` : []
  })
  return sentences.join(' ')
}

/** For a message: the first few, and how many more there are. */
export function describePaths(paths: readonly string[]): string {
  const named = paths.slice(0, MAX_NAMED).map(printable).join(', ')
  return paths.length > MAX_NAMED ? `${named} and ${paths.length - MAX_NAMED} more` : named
}
