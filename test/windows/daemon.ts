import fs from 'node:fs'
import { expect } from 'vitest'
import type { TestTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import type { User } from './windows.js'

export const STATE = 'AppData/Local/playhead/Data'
export const DOWNLOADS = 'Downloads/playhead'

/** `playhead serve` with its default folders, and its API. */
export async function startDaemon(user: User, ...flags: string[]) {
  const program = user.playhead('serve', '--port', '0', ...flags)
  const root = await program.url()

  async function api(method: string, route: string, body?: object) {
    const headers = { 'content-type': 'application/json' }
    const response = await fetch(new URL(`api/${route}`, root), { method, headers, body: JSON.stringify(body) })
    const text = await response.text()
    expect(response.ok, text).toBe(true)
    return text && JSON.parse(text)
  }

  const view = ({ infoHash }: TestTorrent) => api('GET', `torrents/${infoHash}`)
  return {
    program,
    api,
    view,
    add: (source: string) => api('POST', 'torrents', { source }),
    seeding: (torrent: TestTorrent) => until(async () => (await view(torrent)).state === 'seeding'),
    /** A torrent seeds once its pieces are verified. The log tells when they are written too. */
    finished: ({ name }: TestTorrent, times = 1) =>
      until(() => program.stderr.split(`Finished ${name} `).length > times),
    urlOf: ({ infoHash }: TestTorrent, index = 0) => new URL(`stream/${infoHash}/${index}`, root).href
  }
}

export function locksOf(user: User): string[] {
  return fs.readdirSync(user.path(STATE)).filter(name => name.startsWith('lock.'))
}
