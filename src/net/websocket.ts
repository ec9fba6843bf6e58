import { once } from 'node:events'
import WebSocket from 'ws'
import { KiB } from '../common/units.js'
import { userAgent } from './http-client.js'
import type { Outbound } from './net.js'

export type { WebSocket }

const MAX_MESSAGE_LENGTH = 256 * KiB

export async function openWebSocket(net: Outbound, url: URL, signal: AbortSignal): Promise<WebSocket> {
  const connection = await net.connect(url, { signal })
  const socket = new WebSocket(url, {
    createConnection: () => connection,
    maxPayload: MAX_MESSAGE_LENGTH,
    perMessageDeflate: false,
    headers: { 'user-agent': userAgent() }
  })
  socket.on('error', () => undefined)
  try {
    await once(socket, 'open', { signal })
    return socket
  } catch (error) {
    socket.terminate()
    connection.destroy()
    throw error
  }
}
