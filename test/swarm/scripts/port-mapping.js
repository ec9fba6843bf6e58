// A gateway that knows only NAT-PMP, and grants another port than was asked for, for a few seconds.
import dgram from 'node:dgram'
import { once } from 'node:events'
import http from 'node:http'
import { client, fileWith, until } from './common.js'

const GRANTED = { port: 45678, seconds: 6 }
const requests = []
const gateway = dgram.createSocket('udp4').bind(5351, '127.0.0.2')
gateway.on('message', (request, from) => {
  const [version, opcode] = request
  const response = Buffer.alloc(version === 0 ? 16 : 8)
  response.set([0, 128 + opcode, 0, version === 0 ? 0 : 1])
  if (version === 0) {
    const [port, wanted, lifetime] = [request.readUInt16BE(4), request.readUInt16BE(6), request.readUInt32BE(8)]
    requests.push({ protocol: opcode === 1 ? 'UDP' : 'TCP', port, wanted, lifetime })
    response.writeUInt16BE(port, 8)
    response.writeUInt16BE(lifetime && GRANTED.port, 10)
    response.writeUInt32BE(lifetime && GRANTED.seconds, 12)
  }
  gateway.send(response, from.port, from.address)
})

const announced = []
const tracker = http.createServer((request, response) => {
  announced.push(Number(/&port=(\d+)/.exec(request.url)[1]))
  response.end('d8:intervali1800e12:min intervali900e5:peers0:e')
})
await once(tracker.listen(7000, '127.0.0.1'), 'listening')

const seeder = client({ portMapping: true })
await seeder.seed(fileWith('text'), { trackers: ['http://127.0.0.1:7000/announce'] })
await until(() => requests.length >= 4)
const port = seeder.stats().peerPort
const before = announced.length
await (await seeder.settings()).change({ peerPort: 7001 })
await until(() => announced.length >= before + 2)
await seeder.close()
console.log(JSON.stringify({ port, requests, announced }))
gateway.close()
tracker.close()
