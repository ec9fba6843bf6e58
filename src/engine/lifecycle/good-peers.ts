import type { Storage } from '../../storage/storage.js'
import type { RecordOwner } from './record-owner.js'

const MAX_PEERS = 50

/** Carries the peers that gave data over to the next run, which can then start with its trackers down. */
export class GoodPeers {
  readonly #storage: Storage
  readonly #record: RecordOwner
  #peers: string[] = []

  constructor(storage: Storage, record: RecordOwner) {
    this.#storage = storage
    this.#record = record
  }

  /** The peers of a private torrent belong to one site, so they are not taken to another (BEP 27). */
  async load(isPrivate: boolean): Promise<string[]> {
    const saved = await this.#storage.loadPeers(this.#record.value.infoHash)
    const hosts = this.#trackerHosts()
    if (!saved || (isPrivate && !saved.trackerHosts.some(host => hosts.includes(host)))) return []
    this.#keep([...this.#peers, ...saved.peers])
    return saved.peers
  }

  add(addresses: readonly string[]): void {
    this.#keep([...addresses, ...this.#peers])
    void this.#storage.savePeers(this.#record.value.infoHash, {
      peers: this.#peers,
      trackerHosts: this.#trackerHosts()
    })
  }

  #keep(addresses: string[]): void {
    this.#peers = [...new Set(addresses)].slice(0, MAX_PEERS)
  }

  #trackerHosts(): string[] {
    return this.#record.value.trackers.flatMap(url => (URL.canParse(url) ? new URL(url).host : []))
  }
}
