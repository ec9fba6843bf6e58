import type { FieldSettings } from '../clients.js'
import type { Span } from './player.js'
import type { Measured } from './results.js'

/** A running swarm of either kind. */
export interface TrialSwarm {
  magnet: string
  field?: FieldSettings
  /** What only the peers can count. `buffered` is when the player's buffer was full. */
  traffic(buffered: readonly Span[]): Pick<Measured, 'bytes' | 'repeatedShare' | 'uplinkShare'>
}
