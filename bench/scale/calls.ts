// A request for each entry in the tables of routes and methods. One that is not named here is sent with no arguments.
import { TORRSERVER_ROUTES } from '../../src/adapters/torrserver/torrserver.js'
import { SESSION_METHODS } from '../../src/adapters/transmission/session-methods.js'
import { TORRENT_METHODS } from '../../src/adapters/transmission/torrent-methods.js'
import { ROUTES } from '../../src/http/routes.js'

export interface Subject {
  url: string
  torrServerUrl: string
  infoHash: string
  fileIndex: number
  subtitleIndex: number
}

export interface Call {
  name: string
  /** Gives the status, or the RPC's refusal. */
  send(): Promise<string>
}

interface Details {
  query?: string
  body?: object | string
  headers?: Record<string, string>
}

interface Entry {
  method: string
  path: string
  handler: { name: string }
}

/** Adding and removing are steps of their own, and the search for televisions only waits. */
const LEFT_OUT = ['addTorrent', 'removeTorrent', 'upload', 'torrent-add', 'torrent-remove', 'listRenderers']
const SESSION_HEADER = 'X-Transmission-Session-Id'
/** What a remote's list and its panel of details ask for. */
const FIELDS = `id name status error eta totalSize sizeWhenDone leftUntilDone percentDone rateDownload rateUpload
  uploadRatio queuePosition isPrivate desiredAvailable peers pieces trackerStats files fileStats`.split(/\s+/)

export function callsFor(subject: Subject): Call[] {
  return [...serverCalls(subject), ...torrServerCalls(subject), ...rpcCalls(subject)].filter(
    ({ name }) => !LEFT_OUT.some(left => name.endsWith(` ${left}`))
  )
}

function serverCalls(subject: Subject): Call[] {
  const details: Record<string, Details> = {
    page: { headers: { Accept: 'text/html' } },
    listen: { query: `?torrent=${subject.infoHash}` },
    changeTorrent: { body: { select: 'all', queuePosition: 0 } },
    addPeer: { body: { address: '127.0.0.1:1' } },
    changeFile: { body: { priority: 7 } },
    prefetch: { body: { start: 0, end: 9 } },
    prefetchSeek: { body: { time: 1 } },
    changePosition: { body: { seen: true } },
    convertSubtitles: { body: '1\n00:00:01,000 --> 00:00:02,000\nHello\n' }
  }
  return ROUTES.map(route => routeCall(subject.url, route, subject, details[route.handler.name]))
}

function torrServerCalls(subject: Subject): Call[] {
  const { infoHash: hash } = subject
  const details: Record<string, Details> = {
    stream: { query: `?link=${hash}&stat` },
    playlist: { query: `?hash=${hash}` },
    torrents: { body: { action: 'list' } },
    cache: { body: { action: 'get', hash } },
    settings: { body: { action: 'get' } },
    viewed: { body: { action: 'list' } }
  }
  return TORRSERVER_ROUTES.map(route => {
    const call = routeCall(subject.torrServerUrl, route, subject, details[route.handler.name])
    return { ...call, name: `TorrServer ${call.name}` }
  })
}

/** Each is on all torrents. */
function rpcCalls({ url }: Subject): Call[] {
  const given: Record<string, object> = {
    'torrent-get': { fields: FIELDS },
    'torrent-set': { seedRatioLimit: 5, seedRatioMode: 1, 'priority-high': [] }
  }
  return Object.keys({ ...SESSION_METHODS, ...TORRENT_METHODS }).map(method => ({
    name: `RPC ${method}`,
    send: () => rpc(url, method, given[method])
  }))
}

export async function rpc(root: string, method: string, given: object = {}): Promise<string> {
  const url = `${root}transmission/rpc`
  const headers = { [SESSION_HEADER]: (await fetch(url)).headers.get(SESSION_HEADER) ?? '' }
  const answer = await fetch(url, { method: 'POST', headers, body: JSON.stringify({ method, arguments: given }) })
  return (await answer.text()).includes('"result":"success"') ? '200' : 'refused'
}

function routeCall(root: string, route: Entry, subject: Subject, { query = '', body, headers }: Details = {}): Call {
  const { infoHash, fileIndex, subtitleIndex } = subject
  const id = route.path.startsWith('/subtitles') ? subtitleIndex : 1
  const params: Record<string, string | number> = { infoHash, fileIndex, id, mode: 'copy', name: 'main.js' }
  const path = route.path.slice(1).replace(/\{(\w+)\}/g, (_, name: string) => String(params[name] ?? 0))
  const isText = typeof body === 'string'
  const init = {
    method: route.method,
    headers: { 'Content-Type': isText ? 'application/octet-stream' : 'application/json', ...headers },
    body: ['GET', 'DELETE'].includes(route.method) ? undefined : isText ? body : JSON.stringify(body ?? {})
  }
  return {
    name: `${route.method} ${route.path} ${route.handler.name}`,
    send: async () => drain(await fetch(root + path + query, init))
  }
}

/** A stream of events is read until it has sent each kind once. */
async function drain(response: Response): Promise<string> {
  const isEndless = response.headers.get('Content-Type') === 'text/event-stream'
  const chunks: AsyncIterable<Uint8Array> | never[] = response.body ?? []
  for await (const chunk of chunks) if (isEndless && Buffer.from(chunk).includes('event: pieces')) break
  return String(response.status)
}
