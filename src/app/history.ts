import { type Client, PlayheadError, type TorrentInfo } from '../engine/index.js'
import { laterEpisodes } from '../media/viewing-order.js'
import { latestFirst, type Position, savedPositions } from '../playback/positions.js'

/** A torrent of which something was watched. It need not be open, or on the disk. */
export interface Viewed {
  infoHash: string
  /** The latest first, and at least one. */
  positions: readonly Position[]
  updatedAt: number
}

export interface Described extends Viewed {
  name: string
  magnet: string
  /** Empty if the metadata is lost. Films in archives and on discs are not among them. */
  files: TorrentInfo['files']
}

/** The latest first. */
export async function viewingHistory(client: Client): Promise<Viewed[]> {
  const saved = await savedPositions(client)
  return saved
    .flatMap(each => (each.positions[0] ? { ...each, updatedAt: each.positions[0].updatedAt } : []))
    .sort(latestFirst)
}

export async function describe(client: Client, viewed: Viewed): Promise<Described> {
  const { infoHash } = viewed
  const { name = infoHash, magnet = infoHash, files = [] } = (await client.stored.history.infoOf(infoHash)) ?? {}
  return { ...viewed, name, magnet, files }
}

export async function describeAll(client: Client, history: readonly Viewed[]): Promise<Described[]> {
  const all: Described[] = []
  for (const viewed of history) all.push(await describe(client, viewed))
  return all
}

/** What to open it from again. A stranger's trackers and web seeds stay restricted to public addresses. */
export async function sourceOf(
  client: Client,
  viewed: Described
): Promise<{ source: string | Uint8Array; publicOnly: boolean }> {
  const { history } = client.stored
  const publicOnly = await history.isPublicOnly(viewed.infoHash)
  // A stranger's link is not given the saved metadata of a private torrent.
  const torrentFile = publicOnly ? await history.torrentFileOf(viewed.infoHash) : undefined
  return { source: torrentFile ?? viewed.magnet, publicOnly }
}

/** The latest that has something left to watch, and has not been taken off the page's "Continue watching". */
export async function lastUnfinished(client: Client): Promise<Described> {
  const history = await viewingHistory(client)
  for (const viewed of history) {
    const described = await describe(client, viewed)
    if (!viewed.positions[0]?.hidden && !isFinished(described)) return described
  }
  const state =
    history.length > 0 ? 'Everything in the history has been watched to its end' : 'Nothing has been watched yet'
  throw new PlayheadError('NOT_FOUND', `${state}; name a torrent to stream.`)
}

/** Those that a place in the list (from 1), a hash or words of a name pick out. */
export async function findViewed(client: Client, wanted: string): Promise<[Described, ...Described[]]> {
  const history = await viewingHistory(client)
  const exact =
    (/^\d+$/.test(wanted) && history[Number(wanted) - 1]) ||
    history.find(each => each.infoHash === wanted.toLowerCase())
  if (exact) return [await describe(client, exact)]
  const plain = (text: string): string =>
    text
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[\s._]+/g, ' ')
  const words = plain(wanted).trim()
  const [first, ...more] = (await describeAll(client, history)).filter(
    ({ name }) => words && plain(name).includes(words)
  )
  if (first) return [first, ...more]
  throw new PlayheadError('NOT_FOUND', `The history has no "${wanted}"; "playhead history" lists it.`)
}

function isFinished({ positions, files }: Described): boolean {
  const [latest] = positions
  const file = latest && files[latest.fileIndex]
  // Only an open torrent can tell what follows a film in an archive.
  if (!file || latest.time > 0 || !latest.seen) return false
  const finished = new Set(positions.filter(({ seen, time }) => seen && time === 0).map(each => each.fileIndex))
  return laterEpisodes(file, files).every(({ index }) => finished.has(index))
}
