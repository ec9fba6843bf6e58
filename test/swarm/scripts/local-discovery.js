import dgram from 'node:dgram'
import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { client, fileWith, until } from './common.js'

const announced = new Set()
const listener = dgram.createSocket({ type: 'udp4', reuseAddr: true }).bind(6771)
await once(listener, 'listening')
listener.addMembership('239.192.152.143')
listener.on('message', packet => announced.add(/Infohash: (\w+)/.exec(packet)[1]))

const [seeder, leecher] = [client({ lsd: true }), client({ lsd: true })]
await seeder.seed(fileWith('private'), { private: true })
const { infoHash } = await seeder.seed(fileWith('public'))
await until(() => announced.has(infoHash))
const torrent = await leecher.add(infoHash)
const result = {
  text: await text(torrent.files[0].createReadStream()),
  publicHash: infoHash,
  announced: [...announced]
}
console.log(JSON.stringify(result))
await Promise.all([seeder.close(), leecher.close()])
listener.close()
