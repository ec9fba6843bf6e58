import http from 'node:http'
import type { Socket } from 'node:net'
import { type Endpoint, formatAddress } from '../address.js'
import { describeStatus } from '../http-response.js'
import type { ProxyServer } from '../route.js'
import { loginRefused, ProxyFailure } from './proxy-failure.js'

/** Turns a connection to an HTTP proxy into a tunnel (RFC 9110, CONNECT). */
export function connect(socket: Socket, { credentials }: ProxyServer, destination: Endpoint): Promise<void> {
  const path = formatAddress(destination)
  const login = credentials && Buffer.from(`${credentials.user}:${credentials.password}`).toString('base64')
  const headers = { host: path, connection: 'keep-alive', ...(login && { 'proxy-authorization': `Basic ${login}` }) }
  return new Promise((resolve, reject) => {
    http
      .request({ method: 'CONNECT', path, headers, createConnection: () => socket })
      .on('connect', (response, _socket, early) => {
        const { statusCode = 0 } = response
        // Some proxies answer a wrong password with 401.
        if (statusCode === 407 || statusCode === 401) reject(loginRefused(credentials !== undefined))
        else if (statusCode >= 300)
          reject(Object.assign(new Error(`the proxy answered ${describeStatus(response)}`), { code: 'EPROXY' }))
        else {
          if (early.length > 0) socket.unshift(early)
          resolve()
        }
      })
      .on('error', () => reject(new ProxyFailure('does not answer as an HTTP proxy', { isDoubtful: true })))
      .end()
  })
}
