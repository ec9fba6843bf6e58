import { once } from 'node:events'
import http from 'node:http'
import { buffer } from 'node:stream/consumers'
import type { AddOptions, ClientOptions } from '../../src/engine/index.js'
import { createServer, type ServerOptions } from '../../src/index.js'
import { onCleanup } from './cleanup.js'
import { quietClient } from './client.js'
import { type PeerScript, startSwarm } from './swarm.js'
import type { TestTorrent } from './torrents.js'

export interface Ask extends http.RequestOptions {
  body?: string | Uint8Array
  json?: unknown
}

/** Resolves with the headers. Unlike fetch, it sends whatever headers it is given, and no others. */
export async function open(url: string, { body, json, ...options }: Ask = {}): Promise<http.IncomingMessage> {
  const type = json === undefined ? {} : { 'content-type': 'application/json' }
  const request = http.request(url, { agent: false, ...options, headers: { ...type, ...options.headers } })
  onCleanup(() => request.destroy())
  request.end(json === undefined ? body : JSON.stringify(json))
  const [response] = await once(request, 'response')
  // A later failure reaches the response too.
  request.on('error', () => {})
  return response
}

export async function ask(url: string, options: Ask = {}) {
  const response = await open(url, options)
  const body = await buffer(response)
  const isJson = body.length > 0 && response.headers['content-type']?.startsWith('application/json')
  const text = body.toString()
  return { status: response.statusCode, headers: response.headers, body, text, json: isJson && JSON.parse(text) }
}

/** A listening server with no torrent yet. */
export async function startServer(options: ServerOptions = {}, clientOptions: ClientOptions = {}) {
  const client = quietClient(clientOptions)
  const server = createServer(client, options)
  onCleanup(() => server.close())
  return { client, server, root: await server.listen({ port: 0 }) }
}

export interface Serving {
  peers?: PeerScript[]
  server?: ServerOptions
  add?: AddOptions
}

/** A server whose one torrent is ready, has nothing selected, and is held by scripted peers. */
export async function serveTorrent(content: TestTorrent, { peers, server: options, add }: Serving = {}) {
  const swarm = await startSwarm(content, peers)
  const { client, server, root } = await startServer(options)
  const torrent = await client.add(swarm.torrentFile, { select: 'none', ...add })
  const urls = torrent.files.map(file => server.links().stream(torrent, file))
  return { swarm, client, server, root, torrent, urls, url: urls[0], api: `${root}api/torrents/${torrent.infoHash}` }
}

/** Collects server-sent events as they come. */
export async function listenToEvents(url: string) {
  const response = await open(url)
  const events: { name: string; data }[] = []
  let rest = ''
  response.setEncoding('utf8').on('error', () => {})
  response.on('data', text => {
    const blocks = (rest + text).split('\n\n')
    rest = blocks.pop() ?? ''
    for (const block of blocks) {
      const [, name, data] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? []
      if (name) events.push({ name, data: JSON.parse(data) })
    }
  })
  const named = (name: string) => events.filter(event => event.name === name).map(event => event.data)
  return { response, events, named }
}
