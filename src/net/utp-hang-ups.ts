import { type Endpoint, formatAddress } from './address.js'
import type { Link } from './link.js'

const HEADER_LENGTH = 20
const FIN_OF_VERSION_1 = 0x11
/** How long after we close a link the peer's FIN is still taken to be for that link, and not for the next. */
const CLOSING_MS = 2000
const MAX_REMEMBERED = 1000

/**
 * libtorrent ends a uTP connection with a FIN that gives its reason in an extension. libutp takes a packet with that
 * extension for another protocol's and passes it on unread, so the link would stay open until it timed out.
 */
export class HangUps {
  /** By address, oldest first. libutp does not reveal a link's connection id. */
  readonly #links = new Map<string, Link[]>()
  /** The FINs that have been acted on. The peer repeats each, since libutp never acknowledges it. */
  readonly #seen = new Set<string>()

  watch(link: Link): Link {
    const address = formatAddress(link.remote)
    this.#links.set(address, [...(this.#links.get(address) ?? []), link])
    link.stream.on('close', () => setTimeout(() => this.#forget(address, link), CLOSING_MS).unref())
    return link
  }

  /** For each packet that libutp has passed on. */
  inspect(packet: Buffer, from: Endpoint): void {
    if (packet.length < HEADER_LENGTH || packet[0] !== FIN_OF_VERSION_1) return
    const address = formatAddress(from)
    const fin = `${address} ${packet.readUInt16BE(2)}`
    if (this.#seen.has(fin)) return
    this.#seen.add(fin)
    const [oldest = fin] = this.#seen
    if (this.#seen.size > MAX_REMEMBERED) this.#seen.delete(oldest)

    const [link] = this.#links.get(address) ?? []
    if (!link) return
    this.#forget(address, link)
    link.stream.destroy()
  }

  #forget(address: string, link: Link): void {
    const others = this.#links.get(address)?.filter(other => other !== link) ?? []
    if (others.length > 0) this.#links.set(address, others)
    else this.#links.delete(address)
  }
}
