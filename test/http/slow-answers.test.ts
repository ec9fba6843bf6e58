import { expect, test } from 'vitest'
import { ask, serveTorrent } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'

test('a request that prefers it is given a ticket while the swarm is silent, and the answer for that ticket later', async () => {
  const { api, swarm, torrent } = await serveTorrent(makeTorrent(seededBytes(100_000)), { peers: [{ chokes: true }] })
  const post = (prefer: string, json: object) =>
    ask(`${api}/files/0/prefetch`, { method: 'POST', json, headers: { prefer } })

  const { status, json } = await post('respond-async', { end: 10 })
  expect(status).toBe(202)
  // The work is the first request's, so this body is not even read.
  const again = () => post(`respond-async; ticket=${json.ticket}`, { nonsense: true })
  expect(await again()).toMatchObject({ status: 202, json })

  swarm.peers[0].set({ chokes: false })
  let answer
  do answer = await again()
  while (answer.status === 202)
  expect(answer.status).toBe(204)
  expect(torrent.files[0].verifiedBytes).toBeGreaterThan(0)
  expect((await again()).status).toBe(400)
})
