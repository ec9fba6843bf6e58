import { join } from 'node:path'
import { openTorrServer } from '../../../src/adapters/torrserver/torrserver.js'
import { onCleanup } from '../../support/cleanup.js'
import { type Ask, ask, startServer } from '../../support/http.js'
import { tempDir } from '../../support/temp.js'

export const basic = (password: string) => ({
  authorization: `Basic ${Buffer.from(`anyone:${password}`).toString('base64')}`
})

/** Sends what Lampa does: JSON under a form's content type, from another origin. */
export function appOf(url: string, signIn = {}) {
  const headers = { origin: 'http://lampa.test', ...signIn }
  const get = (path: string, options: Ask = {}) =>
    ask(url + path, { ...options, headers: { ...headers, ...options.headers } })
  const post = (path: string, body: object) =>
    get(path, {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/x-www-form-urlencoded; charset=UTF-8' }
    })
  async function upload(files: Uint8Array[], fields = {}) {
    const form = new FormData()
    files.forEach((file, at) => form.append(`file${at}`, new Blob([file]), 'filename'))
    for (const [name, value] of Object.entries(fields)) form.append(name, value)
    const encoded = new Response(form)
    const type = { 'content-type': encoded.headers.get('content-type') }
    return get('torrent/upload', { method: 'POST', headers: type, body: await encoded.bytes() })
  }
  const torrents = (action: string, fields = {}) => post('torrents', { action, ...fields })
  const hashes = async () => (await torrents('list')).json.map(({ hash }) => hash)
  return { get, post, upload, torrents, hashes }
}

/** A guest's torrents cannot use a tracker on loopback, so they get `peers` as if from `--peer`. */
export async function startTorrServer({ peers = [], password = undefined, trustProxy = [], client: more = {} } = {}) {
  const dir = tempDir()
  const { client, server } = await startServer({ token: 'the-token', addOptions: { peers } }, { dir, ...more })
  const options = { host: '127.0.0.1', port: 0, password, allowedHosts: [], trustProxy }
  const { url, close } = await openTorrServer(server.app, { ...options, token: server.token, dir: join(dir, 'apps') })
  onCleanup(close)
  return { client, server, dir, url, guest: appOf(url), user: appOf(url, basic('the-token')) }
}
