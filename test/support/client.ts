import { Client, type ClientOptions } from '../../src/engine/index.js'
import { onCleanup } from './cleanup.js'
import { LOOPBACK } from './ports.js'
import { tempDir } from './temp.js'

/** A Client that stays on loopback, works in temporary folders, and is closed when the test ends. */
export function quietClient(options: ClientOptions = {}): Client {
  const client = new Client({
    dir: options.memory ? undefined : tempDir(),
    stateDir: tempDir(),
    peerHost: LOOPBACK,
    dht: false,
    lsd: false,
    portMapping: false,
    webRtc: { iceServers: [] },
    ...options
  })
  onCleanup(() => client.close())
  return client
}
