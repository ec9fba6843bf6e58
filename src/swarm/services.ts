import type { Timers } from '../common/timers.js'
import type { Discovery } from './discovery/discovery.js'
import type { DialBudget } from './peers/dial-budget.js'
import type { TrackerPool } from './trackers/tracker-pool.js'
import type { Transports } from './peers/transports.js'
import type { NetworkOptions } from './types.js'
import type { Throttle } from './upload/throttle.js'

/** What all the swarms of one network share. */
export interface Services {
  readonly options: NetworkOptions
  /** In handshakes. It changes when our address does, since peers still hold the dead connections of the old id. */
  peerId: string
  /** It never changes: a tracker counts the traffic of each id. */
  readonly trackerPeerId: string
  readonly trackerKey: number
  readonly timers: Timers
  readonly dialBudget: DialBudget
  readonly discovery: Discovery
  readonly throttle: Throttle
  readonly trackers: TrackerPool
  readonly transports: Transports
}
