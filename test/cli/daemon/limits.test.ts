// @module-tag slow
import net from 'node:net'
import { expect, test } from 'vitest'
import { runCli } from '../../support/cli.js'
import { ask } from '../../support/http.js'
import { freePort, listen } from '../../support/ports.js'
import { tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'

test('what the API has answered for outlasts kill -9, until a flag gives a new value', async () => {
  const home = tempDir()
  async function serve(...flags: string[]) {
    const program = runCli(['serve', '--port', '0', '--upload-limit', '2k', ...flags], { home })
    const root = await program.url()
    const api = async (path: string, method?: string, json?: object) =>
      (await ask(`${root}api/${path}`, { method, json })).json
    return { program, api }
  }

  const first = await serve('--ratio', '2', '--seed-time', '1h')
  for (const [name, labels] of Object.entries({ a: ['tv', 'kids'], b: ['tv'], c: [] }))
    await first.api('torrents', 'POST', { source: makeTorrent({ [name]: name }).magnet(), labels })
  await first.api('limits', 'PATCH', { download: 5000, upload: null })
  await first.api('settings', 'PATCH', { seedRatio: 5, activeDownloads: 3 })
  for (const wrong of [{ activeDownloads: 0 }, { activeDownloads: 1.5 }, { seedTime: -1 }, { seedRato: 1 }])
    expect((await first.api('settings', 'PATCH', { downloadLimit: 1, ...wrong })).error.code).toBe('INVALID_ARGUMENT')
  await first.program.stop('SIGKILL')

  const { api } = await serve('--ratio', '3', '--seed-time', '1h')
  expect(await api('settings')).toEqual({
    saved: true,
    minFreeSpace: { value: 0, source: 'default' },
    peerPort: { value: (await api('status')).peerPort, source: 'default' },
    altSpeed: { value: false, source: 'default' },
    altDownloadLimit: { value: 51_200, source: 'default' },
    altUploadLimit: { value: 51_200, source: 'default' },
    altSchedule: { value: '', source: 'default' },
    downloadLimit: { value: 5000, source: 'set' },
    uploadLimit: { value: null, source: 'set', configured: 2048 },
    activeDownloads: { value: 3, source: 'set' },
    seedRatio: { value: 3, source: 'configured', configured: 3 },
    seedTime: { value: 3600, source: 'configured', configured: 3600 },
    seedIdleTime: { value: null, source: 'default' }
  })
  await api('settings', 'PATCH', { uploadLimit: 'default' })
  expect((await api('status')).limits).toEqual({ download: 5000, upload: 2048 })
  const count = async (query: string) => (await api(`torrents${query}`)).torrents.length
  expect(await Promise.all(['', '?label=tv', '?label=tv&label=kids', '?label=t'].map(count))).toEqual([3, 2, 1, 0])
})

test('with no torrent yet, it shows its peer port, and reports a busy one or a bad blocklist at the start', async () => {
  const serve = (...flags: string[]) => runCli(['serve', '--port', '0', ...flags])
  const [busy, closed] = [await listen(net.createServer()), await freePort()]
  expect((await ask(`${await serve().url()}api/status`)).json.peerPort).toBeGreaterThan(0)
  const refused = [serve('--peer-port', String(busy)), serve('--blocklist', `http://127.0.0.1:${closed}/list`)]
  expect(await Promise.all(refused.map(({ exited }) => exited))).toMatchObject([
    { code: 1, stderr: expect.stringContaining(String(busy)) },
    { code: 1, stderr: expect.stringContaining('Cannot get the blocklist') }
  ])
})
