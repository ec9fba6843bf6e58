import type { Timers } from '../common/timers.js'
import type { Discovery } from './discovery/discovery.js'
import type { HttpClient } from '../net/http-client.js'
import type { DialBudget } from './peers/dial-budget.js'
import type { TrackerPool } from './trackers/tracker-pool.js'
import type { Transports } from './peers/transports.js'
import type { NetworkOptions } from './types.js'
import type { Throttle } from './upload/throttle.js'

/** What all the swarms of one network share. */
export interface Services {
  readonly options: NetworkOptions
  readonly peerId: string
  readonly trackerKey: number
  readonly timers: Timers
  readonly dialBudget: DialBudget
  readonly discovery: Discovery
  readonly http: HttpClient
  readonly throttle: Throttle
  readonly trackers: TrackerPool
  readonly transports: Transports
}
