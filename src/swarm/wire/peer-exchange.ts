import utPex from 'ut_pex'
import { feedPex, flushPex } from '../internals.js'

/** BEP 11 allows a message a minute, and some peers hang up on one that is early. */
const INTERVAL_MS = 65_000
const MAX_SENT = 50
const MAX_HEARD_IN_INTERVAL = 400

const UtPex = utPex()

/** The addresses at which the swarm's peers can be reached, and whether each is a seed. */
export type Neighbours = ReadonlyMap<string, { isSeed: boolean; isReachable: boolean }>

/** Swaps lists of peers with one peer. */
export class PeerExchange {
  readonly #pex: InstanceType<typeof UtPex>
  readonly #told = new Set<string>()
  #sentAt = -Infinity
  #heard: string[] = []
  #quota = { since: -Infinity, left: 0 }

  constructor(send: (message: Record<string, Uint8Array>) => void) {
    this.#pex = new UtPex({ extended: (_name, message) => send(message) })
    this.#pex.on('peer', address => this.#heard.push(address))
  }

  /** Returns the addresses in a message. No peer can fill our address book alone. */
  receive(payload: Buffer, now: number): string[] {
    if (now - this.#quota.since > INTERVAL_MS) this.#quota = { since: now, left: MAX_HEARD_IN_INTERVAL }
    if (this.#quota.left > 0) feedPex(this.#pex, payload)
    const heard = this.#heard.slice(0, this.#quota.left)
    this.#quota.left -= heard.length
    this.#heard = []
    return heard
  }

  /** Sends what has changed, unless it is too soon. */
  update(neighbours: Neighbours, ownAddress: string | undefined, now: number): void {
    if (now - this.#sentAt < INTERVAL_MS) return
    const added = [...neighbours].filter(([address]) => address !== ownAddress && !this.#told.has(address))
    const dropped = [...this.#told].filter(address => !neighbours.has(address))
    if (added.length + dropped.length === 0) return
    for (const [address, { isSeed, isReachable }] of added.slice(0, MAX_SENT)) {
      this.#told.add(address)
      this.#pex[address.startsWith('[') ? 'addPeer6' : 'addPeer'](address, { isSender: isSeed, isReachable })
    }
    for (const address of dropped.slice(0, MAX_SENT)) {
      this.#told.delete(address)
      this.#pex[address.startsWith('[') ? 'dropPeer6' : 'dropPeer'](address)
    }
    this.#sentAt = now
    flushPex(this.#pex)
  }
}
