// A user's program: MAGNET FOLDER. install.test.ts compiles and runs it outside the checkout.
import { buffer } from 'node:stream/consumers'
import { Client, PlayheadError, createServer, type ClientOptions, type RouteOptions, type Torrent } from 'playhead'

export const routeOf = (options: ClientOptions): RouteOptions => options

const [magnet, dir] = process.argv.slice(2)
const signal = AbortSignal.timeout(60_000)
const client = new Client({ dir, peerHost: '127.0.0.1', dht: false, lsd: false, portMapping: false, webRtc: false })
const server = createServer(client)
const torrent: Torrent = await client.add(magnet, { signal })

torrent.setPieceDeadline(1, 500)
torrent.setPiecePriority(2, 7)
await torrent.readPiece(1, { signal })
const stream = torrent.files[0].createReadStream({ start: 1000, end: 1015, readAhead: { seconds: 30 }, signal })
console.log((await buffer(stream)).toString('hex'))

try {
  // @ts-expect-error If this compiled, the declarations would have decayed to `any`.
  torrent.setPieceDeadline('first', 0)
} catch (error) {
  if (error instanceof PlayheadError) console.log(error.code)
}

await server.close()
await client.close()
