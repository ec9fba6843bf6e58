/**
 * How much a torrent needs peers. `unsure` has its metadata but does not yet know what it holds, and `starving` is
 * hungry with nobody to ask.
 */
export type Need = 'nothing' | 'unknown' | 'data' | 'peers'

/** Whether someone is waiting for it. After a restart a thousand torrents are unsure, and none of them is urgent. */
export function isUrgent(need: Need): boolean {
  return need === 'data' || need === 'peers'
}
