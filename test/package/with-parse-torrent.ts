// A user's program: MAGNET. install.test.ts compiles and runs it outside the checkout.
import parseTorrent from 'parse-torrent'
import { Client, PlayheadError } from 'playhead'

const client = new Client({ memory: true, peerHost: '127.0.0.1', dht: false, lsd: false, portMapping: false })
const start = { start: 0, end: 15 }

const fromLink = await client.open(await parseTorrent(process.argv[2]))
await fromLink.ready()
console.log((await fromLink.files[0].read(start)).toString('hex'))
const file = fromLink.torrentFile()
await fromLink.remove()

const fromFile = await client.add(await parseTorrent(file))
console.log((await fromFile.files[0].read(start)).toString('hex'))

try {
  // @ts-expect-error The result has to be awaited.
  await client.add(parseTorrent(file))
} catch (error) {
  if (error instanceof PlayheadError) console.log(error.code)
}

await client.close()
