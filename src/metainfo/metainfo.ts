export interface FileEntry {
  /** Its place among the files that are not padding. */
  readonly index: number
  /** Relative, with `/` between the parts, starting with the torrent's folder if it has one. Unique and safe on every system. */
  readonly path: string
  /** The same parts as the torrent spells them. Unsafe: for web seed URLs, and for finding data that is already on disk. */
  readonly originalPath: readonly string[]
  readonly length: number
  /** Where it starts among the torrent's bytes. The gaps between files are padding, which is all zeros. */
  readonly offset: number
  /** The root of its Merkle tree, in hex. Only in a v2 or hybrid torrent, and not for an empty file. */
  readonly piecesRoot?: string
}

/** A checked description of a torrent. */
export interface Metainfo {
  /** Printable. */
  readonly name: string
  /** Lower-case hex. A v2-only torrent has none. */
  readonly infoHash?: string
  readonly infoHashV2?: string
  /** The `info` dictionary exactly as it was hashed. */
  readonly infoBytes: Uint8Array
  readonly pieceLength: number
  /** Twenty bytes for each piece. Empty for a v2-only torrent. */
  readonly pieceHashes: Uint8Array
  /** All bytes, padding included. */
  readonly length: number
  readonly files: readonly FileEntry[]
  readonly private: boolean
  readonly trackers: readonly string[]
  /** The same trackers in their tiers (BEP 12), where a .torrent gives those. */
  readonly trackerTiers?: readonly (readonly string[])[]
  readonly webSeeds: readonly string[]
  /** `host:port` of the DHT nodes that a trackerless .torrent names (BEP 5). */
  readonly dhtNodes?: readonly string[]
  /** Printable. */
  readonly comment?: string
  /** The code page that the .torrent declares. Kept, so that a saved copy gives the same paths. */
  readonly encoding?: string
  /** v2's `piece layers`, still bencoded. Any that are missing can come from peers. */
  readonly pieceLayers?: Uint8Array
}

/** A parsed link or .torrent: enough to join the swarm. */
export interface TorrentSource {
  /** Lower-case hex. Only a v2-only torrent has none. */
  readonly infoHash?: string
  readonly infoHashV2?: string
  /** Printable. */
  readonly name?: string
  readonly trackers: readonly string[]
  readonly webSeeds: readonly string[]
  /** `host:port` of each `x.pe`. */
  readonly peers: readonly string[]
  /** `xs`: URLs that may give the .torrent. */
  readonly torrentUrls: readonly string[]
  /** `so`: inclusive ranges of file indexes. */
  readonly selection?: readonly (readonly [first: number, last: number])[]
  /** Absent for a magnet link or a bare hash. */
  readonly metainfo?: Metainfo
}
