// Talks to the gateway, on a thread of its own: nat-api runs `ip route` synchronously, throws on a short packet, and
// cannot be told to drop a request that hangs. It does one request and is ended from outside.
import { parentPort } from 'node:worker_threads'
import NatApi from '@silentbot1/nat-api'
import type { MappingRequest, Method } from './mapping-request.js'

async function run({ action, port, protocols, methods, leaseSeconds }: MappingRequest): Promise<Method | undefined> {
  for (const method of methods) {
    const gateway = new NatApi({
      description: 'playhead',
      ttl: leaseSeconds,
      autoUpdate: false,
      upnpPermanentFallback: true,
      enablePMP: method === 'pmp',
      enableUPNP: method === 'upnp'
    })
    const done = await Promise.all(
      protocols.map(protocol => gateway[action]({ publicPort: port, privatePort: port, protocol }))
    )
    if (done.includes(true)) return method
  }
  return undefined
}

parentPort?.on(
  'message',
  (request: MappingRequest) => void run(request).then(method => parentPort?.postMessage(method))
)
