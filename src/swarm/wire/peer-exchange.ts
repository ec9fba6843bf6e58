import { FAMILIES, familyOf, packAddress, parseAddress, unpackAddresses } from '../../net/address.js'
import type { Dictionary } from '../dictionary.js'

/** BEP 11 allows a message a minute, and some peers hang up on one that is early. */
const INTERVAL_MS = 65_000
const MAX_SENT = 50
const MAX_HEARD_IN_INTERVAL = 400
const FLAG = { isSeed: 0x02, hasUtp: 0x04, hasHolepunch: 0x08, isReachable: 0x10 }
const SUFFIX = { 4: '', 6: '6' }

/** The addresses at which the swarm's peers can be reached, and what is known of each. */
export type Neighbours = ReadonlyMap<string, PexFlags>
export type PexFlags = Partial<Record<keyof typeof FLAG, boolean>>

/** Swaps lists of peers with one peer (BEP 11). */
export class PeerExchange {
  readonly #send: (message: Record<string, Uint8Array>) => void
  readonly #told = new Set<string>()
  #sentAt = -Infinity
  #quota = { since: -Infinity, left: 0 }

  constructor(send: (message: Record<string, Uint8Array>) => void) {
    this.#send = send
  }

  /** Returns the addresses in a message. No peer can fill our peer list alone. */
  receive(message: Dictionary, now: number): { address: string; hasHolepunch: boolean }[] {
    if (now - this.#quota.since > INTERVAL_MS) this.#quota = { since: now, left: MAX_HEARD_IN_INTERVAL }
    const heard = FAMILIES.flatMap(family => {
      const packed = message.bytes(`added${SUFFIX[family]}`)
      const flags = message.bytes(`added${SUFFIX[family]}.f`)
      const addresses = packed ? unpackAddresses(packed, family, this.#quota.left) : []
      return addresses.map((address, at) => ({ address, hasHolepunch: ((flags?.[at] ?? 0) & FLAG.hasHolepunch) !== 0 }))
    }).slice(0, this.#quota.left)
    this.#quota.left -= heard.length
    return heard
  }

  /** Sends what has changed, unless it is too soon. */
  update(neighbours: Neighbours, ownAddress: string | undefined, now: number): void {
    if (now - this.#sentAt < INTERVAL_MS) return
    const added = [...neighbours.keys()].filter(one => one !== ownAddress && !this.#told.has(one)).slice(0, MAX_SENT)
    const dropped = [...this.#told].filter(address => !neighbours.has(address)).slice(0, MAX_SENT)
    if (added.length + dropped.length === 0) return
    for (const address of added) this.#told.add(address)
    for (const address of dropped) this.#told.delete(address)
    this.#sentAt = now

    const flagsOf = (address: string): number => {
      const flags: Partial<Record<string, boolean>> = neighbours.get(address) ?? {}
      return Object.entries(FLAG).reduce((bits, [name, bit]) => (flags[name] ? bits | bit : bits), 0)
    }
    const message: Record<string, Uint8Array> = {}
    for (const family of FAMILIES) {
      const fits = (address: string): boolean => familyOf(parseAddress(address)?.host ?? '') === family
      message[`added${SUFFIX[family]}`] = Buffer.concat(added.filter(fits).map(packAddress))
      message[`added${SUFFIX[family]}.f`] = Buffer.from(added.filter(fits).map(flagsOf))
      message[`dropped${SUFFIX[family]}`] = Buffer.concat(dropped.filter(fits).map(packAddress))
    }
    this.#send(message)
  }
}
