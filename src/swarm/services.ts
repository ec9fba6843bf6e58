import type { Agenda } from './agenda.js'
import type { Gossip } from './discovery/gossip.js'
import type { HttpClient } from './http-client.js'
import type { DialBudget } from './peers/dial-budget.js'
import type { TrackerPool } from './trackers/tracker-pool.js'
import type { Transports } from './transports/transports.js'
import type { NetworkOptions } from './types.js'
import type { Throttle } from './upload/throttle.js'

/** What all the swarms of one network share. */
export interface Services {
  readonly options: NetworkOptions
  readonly peerId: string
  readonly trackerKey: number
  readonly agenda: Agenda
  readonly dialBudget: DialBudget
  readonly gossip: Gossip
  readonly http: HttpClient
  readonly throttle: Throttle
  readonly trackers: TrackerPool
  readonly transports: Transports
}
