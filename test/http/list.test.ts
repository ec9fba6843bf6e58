import { expect, test, vi } from 'vitest'
import { onCleanup } from '../support/cleanup.js'
import { ask, startServer } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'

test('many torrents are changed or removed in one request, and those that cannot be are named', async () => {
  const { root, client } = await startServer()
  const full = Array.from({ length: 32 }, (_, n) => `label ${n}`)
  for (const [name, labels] of Object.entries({ a: ['old', 'kept'], b: full, c: [], d: [] }))
    await client.add(makeTorrent({ name }, { name }).torrentFile(), { annotations: { labels } })
  const [a, b, c] = client.torrents.map(({ infoHash }) => infoHash)
  const gone = '0'.repeat(40)
  const changes = { paused: true, addLabels: ['new'], removeLabels: ['old'], queue: 'bottom' }

  const { json } = await ask(`${root}api/torrents`, {
    method: 'PATCH',
    json: { infoHashes: [c, gone, b, a], ...changes }
  })
  expect(json.failed.map(({ infoHash }) => infoHash).sort()).toEqual([gone, b].sort())
  expect((await ask(`${root}api/torrents`)).json.torrents).toMatchObject([
    { paused: true, labels: ['kept', 'new'], queuePosition: 2 },
    { paused: false, labels: full, queuePosition: 0 },
    { paused: true, labels: ['new'], queuePosition: 3 },
    { paused: false, labels: [], queuePosition: 1 }
  ])

  const removal = await ask(`${root}api/removals`, { method: 'POST', json: { infoHashes: [a, gone, c], files: true } })
  expect(removal.json).toMatchObject({ failed: [{ infoHash: gone }], kept: [] })
  expect(client.torrents.map(({ name }) => name)).toEqual(['b', 'd'])
})

test('the list says of a magnet or a .torrent that nobody has what to do', async () => {
  const { root, client } = await startServer()
  await client.open(`magnet:?xt=urn:btih:${'a'.repeat(40)}`)
  await client.add(makeTorrent({ a: 'a' }).torrentFile())
  const diagnoses = async () => (await ask(`${root}api/torrents`)).json.torrents.map(({ diagnosis }) => diagnosis)
  expect(await diagnoses()).toEqual([undefined, undefined])

  const now = performance.now.bind(performance)
  let skipped = 0
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped)
  onCleanup(() => clock.mockRestore())
  const advice = expect.stringMatching(/names no tracker or peer.*Look for another torrent/)
  await expect.poll(() => ((skipped += 30_000), diagnoses()), { timeout: 20_000 }).toEqual([advice, advice])
})
