import dgram from 'node:dgram'
import { client, fileWith, until } from './common.js'

const mappings = []
const gateway = dgram.createSocket('udp4').bind(5351, '127.0.0.2')
gateway.on('message', (request, from) => {
  const operation = request[1]
  mappings.push({
    protocol: operation === 1 ? 'UDP' : 'TCP',
    port: request.readUInt16BE(4),
    lease: request.readUInt32BE(8)
  })
  const granted = Buffer.concat([Buffer.from([0, 128 + operation, 0, 0, 0, 0, 0, 0]), request.subarray(4)])
  gateway.send(granted, from.port, from.address)
})

const seeder = client({ portMapping: true })
await seeder.seed(fileWith('text'))
await until(() => mappings.length >= 2)
console.log(JSON.stringify({ port: seeder.stats().peerPort, mappings }))
await seeder.close()
gateway.close()
