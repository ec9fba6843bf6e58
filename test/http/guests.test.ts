import { expect, test, vi } from 'vitest'
import { PlayheadError } from '../../src/common/errors.js'
import { Film } from '../../src/app/film.js'
import { onCleanup } from '../support/cleanup.js'
import { ask, serveTorrent } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'

const content = makeTorrent({ 'film.mkv': seededBytes(100_000) })

async function share(token?: string) {
  const served = await serveTorrent(content, { server: { token } })
  const link = served.server.links().watchOnly(served.torrent)
  return { ...served, link, at: path => link.replace('?', `/${path}?`) }
}

test.each(['the-token', undefined])("a guest's own player moves no position (token: %s)", async token => {
  const follow = vi.spyOn(Film.prototype, 'follow')
  onCleanup(() => follow.mockRestore())
  const { at, url } = await share(token)
  const [file] = (await ask(at('torrent'))).json.files
  expect((await ask(file.url)).body).toHaveLength(100_000)
  expect(follow).not.toHaveBeenCalled()
  await ask(url)
  expect(follow).toHaveBeenCalledOnce()
})

test("no answer to a guest holds the owner's key, even if the guest came with it", async () => {
  const { link, url, root, torrent } = await share('the-token')
  const [own, guests] = [url, link].map(each => new URL(each).search)
  for (const path of ['torrent', 'contents', 'files/0']) {
    const { text } = await ask(`${root}watch-only/${torrent.infoHash}/${path}${own}`)
    expect([text.includes(own), text.includes(guests)]).toEqual([false, true])
  }
  expect((await ask(`${root}playlist/${torrent.infoHash}.m3u${guests}`)).text).not.toContain(own)
})

test('a failure of the disk names its path to the owner alone', async () => {
  const index = vi.spyOn(Film.prototype, 'index').mockRejectedValue(new PlayheadError('DISK_FAILED', '/srv/secret'))
  onCleanup(() => index.mockRestore())
  const { at, api } = await share()
  expect((await ask(`${api}/files/0/film`)).json.error.message).toBe('/srv/secret')
  expect((await ask(at('files/0/film'))).json.error).toEqual({
    code: 'DISK_FAILED',
    message: expect.stringContaining('whoever sent you the link')
  })
})

test('a link that was cut short says so in words, and one with a slash too many still opens', async () => {
  const { link, at } = await share('the-token')
  const headers = { accept: 'text/html' }
  expect(await ask(link.slice(0, -1), { headers })).toMatchObject({
    status: 401,
    text: expect.stringMatching(/^This link is incomplete/)
  })
  expect((await ask(at(''), { headers })).headers.location).toBe(link)
})
