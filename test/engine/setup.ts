import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'

export const PIECE = 32 * 1024
export const range = (first, count) => Array.from({ length: count }, (_, index) => first + index)

/** A client with one torrent of `pieces` pieces, or of the given files, from scripted peers. */
export async function added({ pieces = 40, files, peers = [{}], client: clientOptions, ...options } = {}) {
  const bytes = seededBytes(pieces * PIECE - 100)
  const content = makeTorrent(files ?? bytes, { name: files ? 'folder' : 'film.bin', pieceLength: PIECE })
  const swarm = await startSwarm(content, peers)
  const client = quietClient(clientOptions)
  const torrent = await client.add(swarm.magnet, options)
  const verified = []
  torrent.on('piece', piece => verified.push(piece))
  return { bytes, content, swarm, client, torrent, file: torrent.files[0], verified }
}

/** The pieces in the order that a peer was first asked for them. */
export const orderAsked = peer => [...new Set(peer.asked.map(({ piece }) => piece))]

/** Resolves once a peer has seen every request made so far: a piece asked for afterwards has come back. */
export const roundTrip = (torrent, piece) => torrent.readPiece(piece)
