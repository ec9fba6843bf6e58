import { DEFAULT_PRIORITY } from '../../src/common/settings.js'
import type {
  AddedTorrent,
  ApiContents,
  ApiError,
  ApiPosition,
  ContinueWatching,
  ConvertedSubtitles,
  FileDetails,
  Film,
  NewTorrent,
  PositionChanges,
  PositionList,
  SettingChanges,
  SettingsForm,
  Status,
  TorrentChanges,
  TorrentDetails
} from '../../src/http/api/types.js'
import { guestApi } from './guest-api.js'
import { Problem, withdraw } from '../common/notices.js'
import { addressOf, guest } from './guest.js'

// Every path is relative, since the page may be mounted anywhere. Every failure is an Error with a sentence to show.

export const RETRY_MS = 1000
/** The cause of the notices that go when the server answers again. */
export const SERVER_AWAY = 'server away'

const serverApi = {
  status: (): Promise<Status> => getJson('api/status'),

  settings: (signal: AbortSignal): Promise<SettingsForm> => getJson('api/settings/form', { signal }),

  changeSettings: (changes: SettingChanges): Promise<unknown> => sendJson('PATCH', 'api/settings', changes),

  addLink: (torrent: NewTorrent, signal?: AbortSignal): Promise<AddedTorrent> =>
    getJson('api/torrents', { ...withJson('POST', torrent), signal }),

  addFile: (body: Blob): Promise<AddedTorrent> =>
    getJson('api/torrents?select=none', {
      method: 'POST',
      headers: { 'Content-Type': 'application/x-bittorrent' },
      body
    }),

  torrent: (infoHash: string, signal: AbortSignal): Promise<TorrentDetails> =>
    getJson(`api/torrents/${infoHash}`, { signal }),

  contents: (infoHash: string, only: 'main' | undefined, signal: AbortSignal): Promise<ApiContents> =>
    getJsonInTurns(`api/torrents/${infoHash}/contents${only ? `?only=${only}` : ''}`, signal),

  change: (infoHash: string, changes: TorrentChanges): Promise<TorrentDetails> =>
    sendJson('PATCH', `api/torrents/${infoHash}`, changes),

  recheck: (infoHash: string): Promise<TorrentDetails> => sendJson('POST', `api/torrents/${infoHash}/recheck`, {}),

  fetchMissing: (infoHash: string): Promise<TorrentDetails> =>
    sendJson('POST', `api/torrents/${infoHash}/fetch-missing`, {}),

  file: (infoHash: string, index: number, signal: AbortSignal): Promise<FileDetails> =>
    getJsonInTurns(`api/torrents/${infoHash}/files/${index}`, signal),

  setWanted: (infoHash: string, index: number, isWanted: boolean): Promise<FileDetails> =>
    sendJson('PATCH', `api/torrents/${infoHash}/files/${index}`, { priority: isWanted ? DEFAULT_PRIORITY : 0 }),

  film: (infoHash: string, index: number, signal: AbortSignal): Promise<Film> =>
    getJsonInTurns(`api/torrents/${infoHash}/files/${index}/film`, signal),

  prefetchSeek: (infoHash: string, index: number, time: number, signal: AbortSignal): Promise<Response> =>
    requestInTurns(`api/torrents/${infoHash}/files/${index}/film/prefetch`, { ...withJson('POST', { time }), signal }),

  continueWatching: (signal: AbortSignal): Promise<ContinueWatching> => getJsonInTurns('api/continue-watching', signal),

  positions: (infoHash: string, signal: AbortSignal): Promise<PositionList> =>
    getJson(`api/torrents/${infoHash}/positions`, { signal }),

  /** It is sent even if the page is closing. */
  changePosition: (infoHash: string, index: number, changes: PositionChanges): Promise<ApiPosition> =>
    getJson(`api/torrents/${infoHash}/files/${index}/position`, { ...withJson('PATCH', changes), keepalive: true }),

  convertSubtitles: (file: File): Promise<ConvertedSubtitles> =>
    getJson(`api/subtitles?${new URLSearchParams({ name: file.name }).toString()}`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/octet-stream' },
      body: file
    })
}

export const api: typeof serverApi = guest ? { ...serverApi, ...guestApi } : serverApi

export function isServerUp(): Promise<boolean> {
  return api.status().then(
    () => true,
    () => false
  )
}

/** Gives whether it had to wait. An aborted wait just ends. */
export async function untilServerIsUp(signal: AbortSignal): Promise<boolean> {
  let wasAway = false
  while (!signal.aborted && !(await isServerUp())) {
    wasAway = true
    await new Promise(resolve => setTimeout(resolve, RETRY_MS))
  }
  return wasAway
}

export async function request(url: string | URL, init?: RequestInit): Promise<Response> {
  const response = await fetch(addressOf(url), init).catch((cause: unknown) => {
    throw new Problem('The server did not answer; check that playhead is still running.', SERVER_AWAY, { cause })
  })
  const topic = `${init?.method ?? 'GET'} ${String(url)}`
  if (response.ok) {
    withdraw(SERVER_AWAY)
    withdraw(topic)
    return response
  }
  // The server answers a reload with its sign-in form.
  if (response.status === 401 && !guest) location.reload()
  const refusal = await bodyOf<Partial<ApiError>>(response).catch(() => undefined)
  // The server names a field as a program would know it, which means nothing to someone who filled in a form.
  const reason = refusal?.error?.message.replace(/^\S+ in the (body|query) is wrong:/, 'That cannot be used:')
  const message = reason ?? `The server answered with status ${response.status}; try again.`
  // These are what a proxy says while the server is away.
  throw new Problem(message, !refusal && response.status >= 502 ? SERVER_AWAY : topic)
}

/** For what may wait on the swarm. It takes turns at the browser's few connections, and does not keep one. */
export async function requestInTurns(url: string, init: RequestInit): Promise<Response> {
  const headers = new Headers(init.headers)
  headers.set('Prefer', 'respond-async')
  for (;;) {
    const response = await request(url, { ...init, headers })
    if (response.status !== 202) return response
    const { ticket } = await bodyOf<{ ticket: string }>(response)
    headers.set('Prefer', `respond-async; ticket=${ticket}`)
  }
}

export async function getJsonInTurns<Body>(url: string, signal: AbortSignal): Promise<Body> {
  return bodyOf<Body>(await requestInTurns(url, { signal }))
}

export async function getJson<Body>(url: string, init?: RequestInit): Promise<Body> {
  return bodyOf<Body>(await request(url, init))
}

export function sendJson<Body>(method: string, url: string, body: object): Promise<Body> {
  return getJson(url, withJson(method, body))
}

export function withQuery(address: string, query: Record<string, string | number>): URL {
  const url = new URL(address, location.href)
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value))
  return url
}

export function withJson(method: string, body: object): RequestInit {
  return { method, headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) }
}

/** The server is built from the same types as the page, so its responses are not validated. */
function bodyOf<Body>(response: { json(): Promise<Body> }): Promise<Body> {
  return response.json()
}
