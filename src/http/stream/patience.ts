import type { ServerResponse } from 'node:http'

const PROBE_AFTER_MS = 60_000

/**
 * Lets a reader pause for as long as it likes, on our server or on the one where the router is mounted.
 *
 * A response counts as finished when its last bytes reach the kernel, which may be long before a paused player takes
 * them. If the socket is closed then, the kernel gives up on them within minutes. So the reader is the one to hang up,
 * and TCP's probes find one that has vanished.
 */
export function waitForReader(response: ServerResponse): void {
  const { socket } = response.req
  socket.setTimeout(0)
  socket.setKeepAlive(true, PROBE_AFTER_MS)
  // Node starts its keep-alive timeout on 'finish', or calls destroySoon if the request said `Connection: close`.
  response.once('finish', () => socket.setTimeout(0))
  socket.destroySoon = () => socket.end()
}
