// All that the engine may use of the scheduler. The linter refuses any other import from this folder.
import type { SchedulerState } from './round.js'
import { Scheduler as WithState } from './scheduler.js'

export type { Deadline } from './deadline-list.js'
export type { Decision } from './ledger.js'
export type { PeerId } from './peer-state.js'
export { PieceSequence, type Run } from './piece-sequence.js'
export { FIRST_DEADLINE_MS, ReadWindow } from './read-window.js'
export type { Allowance } from './round.js'
export { FailedBlocks } from './smart-ban.js'

/** Events go in, and `plan` gives the requests and cancels. Only the scheduler's own tests see its state. */
export type Scheduler = Omit<WithState, keyof SchedulerState | 'peers'>

export const createScheduler = (...parts: ConstructorParameters<typeof WithState>): Scheduler => new WithState(...parts)
