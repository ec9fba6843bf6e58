import { getEventListeners, once } from 'node:events'
import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { added, PIECE, range } from './setup.js'

describe('a bounded store', () => {
  const bounded = { pieces: 200, client: { memory: true, maxStorage: 32 * PIECE } }

  test('with more idle readers than pieces comes to rest', async () => {
    const { torrent, file } = await added(bounded)
    const streams = range(0, 50).map(index => file.createReadStream({ start: 4 * index * PIECE }))
    await Promise.all(streams.map(stream => once(stream, 'readable')))
    await until(() => torrent.state === 'idle', { timeout: 10_000 })
    expect(torrent.stats().readers).toHaveLength(50)
  })

  test('serves more readers than it has pieces', { tags: 'slow' }, async () => {
    const { file, bytes } = await added(bounded)
    const reads = range(0, 50).map(index => {
      const start = 4 * index * PIECE
      return buffer(file.createReadStream({ start, end: start + 4 * PIECE - 1, linger: true }))
    })
    expect(Buffer.concat(await Promise.all(reads)).equals(bytes)).toBe(true)
  })
})

describe('a listener', () => {
  test('may remove a torrent as its check begins', async () => {
    const { content, client, torrent: earlier } = await added({ pieces: 3 })
    await earlier.done()
    await earlier.remove()
    const file = join(earlier.dir, 'film.bin')
    expect(existsSync(file)).toBe(true)
    let removal
    client.on('torrent', torrent => torrent.once('state', () => (removal = torrent.remove({ files: true }))))
    await client.open(content.torrentFile())
    await removal
    expect(existsSync(file)).toBe(false)
  })

  test('may remove a torrent that is being removed', async () => {
    const { client, torrent } = await added({ peers: [{ chokes: true }] })
    await until(() => torrent.stats().peers.length === 1)
    const removed = vi.fn()
    client.on('remove', removed)
    torrent.on('peerDisconnect', () => void torrent.remove())
    await torrent.remove()
    expect(removed).toHaveBeenCalledOnce()
  })

  test('that throws is an uncaught exception, and harms no torrent', async () => {
    const uncaught = []
    process.setUncaughtExceptionCaptureCallback(error => uncaught.push(error.message))
    onTestFinished(() => process.setUncaughtExceptionCaptureCallback(null))
    const { torrent, swarm } = await added({ pieces: 2, peers: [{ chokes: true }] })
    for (const event of ['piece', 'done']) {
      torrent.once(event, () => {
        throw new Error(event)
      })
    }
    swarm.peers[0].set({ chokes: false })
    await until(() => uncaught.length === 2, { timeout: 10_000 })
    await torrent.done()
    expect(uncaught).toEqual(['piece', 'done'])
    expect(swarm.peers[0].connectionsEver).toBe(1)
  })
})

test('any number of waits put one listener on their signal, and leave none', async () => {
  const { torrent, file, swarm } = await added({ select: 'none', peers: [{ chokes: true }] })
  const { signal } = new AbortController()
  const waits = range(0, 40).flatMap(piece => [
    torrent.readPiece(piece, { signal }),
    buffer(file.createReadStream({ start: piece * PIECE, end: piece * PIECE, signal }))
  ])
  const listening = getEventListeners(signal, 'abort').length
  swarm.peers[0].set({ chokes: false })
  await Promise.all(waits)
  expect(listening).toBe(1)
  await until(() => getEventListeners(signal, 'abort').length === 0)
})

test('done fails for a read-only torrent that lacks pieces, which nothing will bring', async () => {
  const torrent = await quietClient().add(makeTorrent(seededBytes(PIECE)).torrentFile(), { readOnly: true })
  await expect(torrent.done({ signal: AbortSignal.timeout(5000) })).rejects.toMatchObject({ code: 'DATA_CHANGED' })
})

test('a file deleted on disk still reads right', async () => {
  const { torrent, file, bytes } = await added()
  await torrent.done()
  rmSync(join(torrent.dir, file.path))
  expect((await buffer(file.createReadStream())).equals(bytes)).toBe(true)
})
