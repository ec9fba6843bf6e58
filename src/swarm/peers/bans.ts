import type { Endpoint } from '../../net/address.js'

/** A host is shut out once it has had this many peers banned: by then it is one peer changing its name. */
const STRIKES = 3

export interface Identity {
  readonly address: string
  readonly listenAddress: string | undefined
  readonly peerId: string
  readonly link: { readonly remote: Endpoint }
}

/** Who may not come back. Others behind the same NAT, or on the same machine, are not banned along with a peer. */
export class Bans {
  readonly #addresses = new Set<string>()
  /** An id counts only from the host that used it, since anyone can claim anyone's. */
  readonly #idsByHost = new Map<string, Set<string>>()
  #count = 0

  get count(): number {
    return this.#count
  }

  add({ address, listenAddress, peerId, link }: Identity): void {
    const ids = this.#idsByHost.get(link.remote.host) ?? new Set()
    if (!ids.has(peerId)) this.#count++
    this.#idsByHost.set(link.remote.host, ids.add(peerId))
    this.#addresses.add(address).add(listenAddress ?? address)
  }

  hasAddress(address: string | undefined): boolean {
    return address !== undefined && this.#addresses.has(address)
  }

  hasPeer(host: string, peerId: string): boolean {
    return this.#idsByHost.get(host)?.has(peerId) ?? false
  }

  /** It does not apply to an address that the user named, or that has given us data. */
  hasHost(host: string): boolean {
    return (this.#idsByHost.get(host)?.size ?? 0) >= STRIKES
  }
}
