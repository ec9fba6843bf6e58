// All that a kind of television must provide. It is listed in `CAST_KINDS`, and the rest of this folder does the rest.
import type { PlayheadError } from '../../common/errors.js'
import type { NetworkChoice } from '../../net/local/find-networks.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import type { Offer } from './offer.js'

/** What a search looks for, and where. */
export interface CastScope {
  kinds: CastKinds
  networks: NetworkChoice
}

/** Each kind by what people call one of its devices, with the function that loads it. */
export type CastKinds = Record<string, () => Promise<{ searchNetwork: SearchNetwork }>>

/** Reports devices as they answer, and ends when it has waited long enough or when `signal` aborts. */
export type SearchNetwork = (
  network: LocalNetwork,
  signal: AbortSignal,
  found: (target: CastTarget) => void
) => Promise<void>

/** A television, or another device that plays what it is sent. */
export interface CastTarget {
  /** The same at each search, and unlike that of any other device. */
  readonly id: string
  /** Printable. */
  readonly name: string
  readonly address: string
  /** Tells it apart from the DLNA renderer that the same television may be too. */
  readonly kind?: string
  /** `signal` aborts when the cast ends, and cuts short every call but `stop` and `close`. */
  connect(signal: AbortSignal, warn: (warning: PlayheadError) => void): Promise<CastConnection>
}

/** Control of a target for the length of one cast. Calls come one at a time, and a refusal is a PlayheadError. */
export interface CastConnection {
  /** The address and port on this machine from which the target fetches films. */
  readonly host: string
  /** False only if it is known not to. */
  readonly playsVideo: boolean
  /** Serves this film and no other, and starts it from the offer's `startAt` if it can, or else from its beginning. */
  load(offer: Offer): Promise<void>
  setPaused(paused: boolean): Promise<void>
  seek(seconds: number): Promise<void>
  /** Asked once a second. It rejects if the target does not answer. */
  status(): Promise<TargetStatus>
  /** Never rejects: a target that is stopped already may refuse, and one that is off cannot answer. */
  stop(): Promise<unknown>
  close(): Promise<void>
}

/** What a target says of itself. It may leave out what it does not know. Times are seconds. */
export interface TargetStatus {
  state: 'loading' | 'playing' | 'paused' | 'stopped'
  hasFailed?: boolean
  /** It has stopped because the film is over. */
  hasFinished?: boolean
  /** Whether what it names as its film is the one that was loaded. */
  hasOurFilm?: boolean
  position?: number
  /** The position is surely that of this film, even before it has moved. */
  keepsTime?: boolean
  duration?: number
}
