import type { EventEmitter } from 'node:events'
import type { PlayheadError } from '../common/errors.js'
import type { Transport } from '../swarm/types.js'
import type { Progress, TorrentState } from './stats.js'

export interface PeerEvent {
  address: string
  transport: Transport
}

/** One decision of the scheduler. */
export interface DebugEvent {
  action: 'request' | 'cancel'
  piece: number
  offset: number
  peer: string
  reason: string
}

export interface TorrentEvents {
  /** The files are known, and what was on disk has been checked. */
  ready: []
  state: [state: TorrentState]
  piece: [index: number]
  progress: [progress: Progress]
  /** The selected files are complete and written. */
  done: []
  /** A piece came after its deadline. */
  missedDeadline: [miss: { piece: number; lateBy: number }]
  peerConnect: [peer: PeerEvent]
  peerDisconnect: [peer: PeerEvent]
  warning: [warning: PlayheadError]
  debug: [decision: DebugEvent]
  close: []
}

export type TorrentEmitter = Pick<EventEmitter<TorrentEvents>, 'emit' | 'listenerCount'>

/**
 * Emits an event. What a listener throws becomes an uncaught exception, as with Node's own emitters, but a moment
 * later: it must not unwind the engine halfway through a change, or be taken for the fault of a peer or a disk.
 */
export function emitSafely(emit: () => boolean): boolean {
  try {
    return emit()
  } catch (error) {
    process.nextTick(() => {
      throw error
    })
    return true
  }
}
