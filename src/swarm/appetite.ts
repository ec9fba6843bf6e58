/**
 * How much a torrent needs peers. `unsure` has its metadata but does not yet know what it holds, and `starving` is
 * hungry with nobody to ask.
 */
export type Appetite = 'idle' | 'unsure' | 'hungry' | 'starving'

/** Whether someone is waiting for it. After a restart a thousand torrents are unsure, and none of them is urgent. */
export function isUrgent(appetite: Appetite): boolean {
  return appetite === 'hungry' || appetite === 'starving'
}
