/**
 * What a torrent needs from its swarm. `data` has peers that can give it, and `peers` wants data but has nobody who
 * gives all of it. It is `unknown` while a torrent has its metadata but has not yet checked what it holds.
 */
export type Need = 'nothing' | 'unknown' | 'data' | 'peers'

/** Whether someone is waiting for it. After a restart a thousand torrents are being checked, and none is urgent. */
export function isUrgent(need: Need): boolean {
  return need === 'data' || need === 'peers'
}
