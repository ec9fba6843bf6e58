import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { Client, PlayheadError } from '../../src/index.js'
import { quietClient } from '../support/client.js'
import { run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { added, PIECE, roundTrip } from './setup.js'

const NOBODY_HAS = 'ab'.repeat(20)
const codeOf = promise =>
  promise.then(
    () => 'resolved',
    error => error.code
  )

function everyWait({ client, torrent, file }, signal) {
  return Promise.all(
    [
      client.add(NOBODY_HAS, { signal }),
      torrent.readPiece(1, { signal }),
      torrent.done({ signal }),
      file.read({ signal }),
      file.prefetch({ signal }),
      buffer(file.createReadStream({ signal }))
    ].map(codeOf)
  )
}

const allWaiting = ({ client, torrent }) =>
  until(() => client.torrents.length === 2 && torrent.stats().readers.length === 1)

describe('a signal', () => {
  test('ends every wait, and withdraws what it asked for', async () => {
    const setup = await added({ peers: [{ chokes: true }], onlyAhead: true })
    const controller = new AbortController()
    const waits = everyWait(setup, controller.signal)
    await allWaiting(setup)
    controller.abort()
    expect(await waits).toEqual(Array(6).fill('ABORTED'))
    expect(setup.client.torrents).toEqual([setup.torrent])

    setup.swarm.peers[0].set({ chokes: false })
    await roundTrip(setup.torrent, 39)
    expect(setup.swarm.piecesAsked).toEqual([39])
  })

  test('that has already aborted rejects even what is at hand', async () => {
    const setup = await added()
    await setup.torrent.done()
    expect(await everyWait(setup, AbortSignal.abort())).toEqual(Array(6).fill('ABORTED'))
  })

  test('of one caller leaves the torrent to another who added it too', async () => {
    const client = quietClient()
    const controller = new AbortController()
    const torrent = await client.open(NOBODY_HAS)
    const adding = codeOf(client.add(NOBODY_HAS.toUpperCase(), { signal: controller.signal }))
    await client.open(NOBODY_HAS)
    controller.abort()
    expect(await adding).toBe('ABORTED')
    expect(client.torrents).toEqual([torrent])
  })
})

test('readers wait through a pause and go on', async () => {
  const { torrent, file, swarm, bytes } = await added({ peers: [{ chokes: true }] })
  const reading = buffer(file.createReadStream())
  torrent.pause()
  await until(() => swarm.peers[0].connectionsOpen === 0)
  expect(torrent.stats()).toMatchObject({ state: 'paused', peers: [], downloaded: 0 })
  swarm.peers[0].set({ chokes: false })
  torrent.resume()
  expect((await reading).equals(bytes)).toBe(true)
})

describe('remove', () => {
  test.each([
    [{}, true],
    [{ files: true }, false]
  ])('with %o', async (options, kept) => {
    const { client, torrent, file } = await added()
    await torrent.done()
    await torrent.remove(options)
    expect(existsSync(join(torrent.dir, file.path))).toBe(kept)
    expect(client.torrents).toEqual([])
    expect(await codeOf(torrent.readPiece(0))).toBe('CLOSED')
  })

  test('deletes the files of a torrent that is still being checked', async () => {
    const { bytes, content, client, torrent: earlier } = await added({ pieces: 100 })
    const { dir } = earlier
    await earlier.done()
    await earlier.remove()
    writeFileSync(join(dir, 'film.bin'), bytes)
    const torrent = await client.open(content.torrentFile())
    expect(torrent.state).toBe('checking')
    await torrent.remove({ files: true })
    expect(readdirSync(dir)).toEqual([])
  })

  test('lets the torrent be added again at once', async () => {
    const { client, torrent, swarm, bytes } = await added()
    await torrent.done()
    void torrent.remove({ files: true })
    const again = await client.add(swarm.magnet)
    expect(again).not.toBe(torrent)
    expect((await again.files[0].read()).equals(bytes)).toBe(true)
  })
})

describe('close', () => {
  test('rejects every waiter, and all who come later', async () => {
    const setup = await added({ peers: [{ chokes: true }] })
    const waits = everyWait(setup)
    await allWaiting(setup)
    await setup.client.close()
    expect(await waits).toEqual(Array(6).fill('CLOSED'))
    expect(await everyWait(setup)).toEqual(Array(6).fill('CLOSED'))
  })

  test('leaves nothing that keeps the process alive', async () => {
    const swarm = await startSwarm(makeTorrent(seededBytes(200 * PIECE)), [{ rate: 200_000 }, { silent: true }])
    const program = `
      import { Client, createServer } from 'playhead'
      const [magnet, dir] = process.argv.slice(1)
      const dht = { bootstrap: ['127.0.0.1:9'] }
      const client = new Client({ dir, stateDir: dir, peerHost: '127.0.0.1', dht, lsd: false, portMapping: false, remember: true })
      const server = createServer(client)
      await server.listen({ port: 0 })
      const torrent = await client.add(magnet)
      torrent.setPieceDeadline(150, 3_600_000)
      for await (const chunk of torrent.files[0].createReadStream({ linger: true })) break
      await server.close()
      await client.close()
      await new Promise(resolve => setImmediate(resolve))
      console.log(process.getActiveResourcesInfo().filter(kind => kind === 'Timeout').length)`
    const printed = await run(process.execPath, ['--input-type=module', '-e', program, swarm.magnet, tempDir()])
    expect(printed.trim()).toBe('0')
  })
})

describe('limits', () => {
  test('a download limit of 0 holds requests back until it is lifted', async () => {
    const { client, torrent, swarm } = await added({ client: { limits: { download: 0 } } })
    await until(() => torrent.stats().peers.some(peer => !peer.choking))
    await new Promise(resolve => setImmediate(resolve))
    expect(torrent.stats().peers[0].queue + swarm.asked.length).toBe(0)
    client.setLimits({ download: Infinity })
    await torrent.done()
    expect(client.limits).toEqual({ download: Infinity, upload: Infinity })
  })

  test('under a download limit, a viewer comes before another torrent’s background', async () => {
    const { client, torrent: background } = await added({ pieces: 400, client: { limits: { download: 0 } } })
    const swarm = await startSwarm(makeTorrent(seededBytes(30 * PIECE, 'watched'), { pieceLength: PIECE }))
    const watched = await client.add(swarm.magnet)
    await until(() => [background, watched].every(torrent => torrent.stats().peers.some(peer => !peer.choking)))
    const reading = buffer(watched.files[0].createReadStream())
    client.setLimits({ download: 10 * PIECE })
    await reading
    expect(background.stats().downloaded).toBeLessThan(0.25 * watched.stats().downloaded)
  })

  test(
    'an upload limit of 0 lets requests and metadata through, but no piece until it is lifted',
    { tags: 'slow' },
    async () => {
      const { client: giver, torrent: given, bytes } = await added({ client: { limits: { upload: 0 } } })
      await given.done()
      const taken = await quietClient().add(given.infoHash, { peers: [`127.0.0.1:${giver.stats().peerPort}`] })
      expect(taken.name).toBe('film.bin')
      expect(giver.stats().uploaded).toBe(0)
      giver.setLimits({ upload: Infinity })
      expect((await taken.files[0].read()).equals(bytes)).toBe(true)
      expect(given.stats().uploaded).toBeGreaterThanOrEqual(bytes.length)
    }
  )
})

describe('a bad argument', () => {
  test('throws at the call and changes nothing', async () => {
    const { client, torrent, file } = await added({ peers: [{ chokes: true }] })
    const look = () => [
      torrent.pieceMap().states,
      torrent.order,
      torrent.readAhead,
      torrent.piecePriority(0),
      file.priority,
      client.limits
    ]
    const before = look()
    const calls = [
      ...[-1, 40, 0.5, NaN, '1', undefined].flatMap(index => [
        () => torrent.setPieceDeadline(index, 0),
        () => torrent.resetPieceDeadline(index),
        () => torrent.setPiecePriority(index, 1),
        () => torrent.readPiece(index),
        () => torrent.select([0, index])
      ]),
      ...[-1, 8, NaN, null].flatMap(priority => [
        () => torrent.setPiecePriority(0, priority),
        () => file.setPriority(priority)
      ]),
      ...[NaN, Infinity, '5'].map(ms => () => torrent.setPieceDeadline(0, ms)),
      ...[{ start: -1 }, { start: NaN }, { start: 5, end: 4 }, { start: file.length + 1 }].flatMap(part => [
        () => file.createReadStream(part),
        () => file.read(part)
      ]),
      ...[{}, 30, { seconds: 0 }, { bytes: NaN }, { bytes: 1, seconds: 1 }].flatMap(readAhead => [
        () => torrent.setReadAhead(readAhead),
        () => file.createReadStream({ readAhead })
      ]),
      ...[null, 5, { signal: new AbortController() }].flatMap(options => [
        () => client.add(NOBODY_HAS, options),
        () => client.seed('film.mkv', options),
        () => torrent.ready(options),
        () => torrent.done(options),
        () => torrent.readPiece(0, options),
        () => file.createReadStream(options),
        () => file.read(options),
        () => file.prefetch(options)
      ]),
      ...['paused', 'readOnly', 'onlyAhead', 'allowPaths'].map(name => () => client.add(NOBODY_HAS, { [name]: 'no' })),
      ...['memory', 'dht', 'lsd', 'webRtc', 'blocklists', 'limits'].map(name => () => new Client({ [name]: 'no' })),
      ...[null, [null], [{ time: '5', offset: file.length }]].map(points => () => file.setTimeline(points)),
      () => new Client(null),
      () => new Client({ dht: null }),
      () => client.get(42),
      () => client.seed(42),
      () => client.setLimits(),
      () => client.setLimits({ download: null }),
      () => torrent.remove(true),
      () => file.has(null),
      () => file.createReadStream({ bitrate: -1 }),
      () => file.setTimeline([{ time: 5, offset: 10 }]),
      () => torrent.setOrder('random'),
      () => torrent.addPeer('nowhere'),
      () => client.setLimits({ download: 5, upload: NaN }),
      () => client.add(42),
      () => client.add(NOBODY_HAS, { order: 'random' }),
      () => new Client({ peerPort: 70_000 }),
      () => new Client({ encryption: 'maybe' })
    ]
    for (const call of calls) expect(call, String(call)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }))
    expect(look()).toEqual(before)
    expect(client.torrents).toEqual([torrent])
  })

  test('is named in a plain message', async () => {
    const { torrent } = await added({ select: 'none' })
    expect(() => torrent.readPiece(40)).toThrow(
      new PlayheadError('INVALID_ARGUMENT', 'The piece index must be a whole number from 0 to 39, not 40.')
    )
  })

  test('that only the metadata can reveal rejects add, and leaves nothing behind', async () => {
    const swarm = await startSwarm(makeTorrent(seededBytes(PIECE)))
    const client = quietClient()
    expect(await codeOf(client.add(swarm.magnet, { select: [3] }))).toBe('INVALID_ARGUMENT')
    expect(client.torrents).toEqual([])
  })

  test('is any piece at all, before the metadata has come', async () => {
    const torrent = await quietClient().open(NOBODY_HAS)
    expect(torrent).toMatchObject({ state: 'metadata', name: NOBODY_HAS, files: [], isReady: false })
    expect(() => torrent.setPieceDeadline(0, 0)).toThrow(expect.objectContaining({ code: 'NO_METADATA' }))
  })
})

test('a client that remembers brings torrents back as they were, and not those removed', async () => {
  const files = { a: seededBytes(2 * PIECE, 'a'), b: seededBytes(2 * PIECE, 'b') }
  const options = { dir: tempDir(), stateDir: tempDir(), remember: true }
  const { client, torrent } = await added({ files, select: [1], client: options })
  await (await client.open(NOBODY_HAS)).remove()
  await torrent.done()
  torrent.files[1].setPriority(6)
  torrent.setOrder('strict')
  torrent.pause()
  await client.close()

  const [restored, ...others] = await quietClient(options).restore()
  await restored.ready()
  expect(others).toEqual([])
  expect(restored).toMatchObject({ name: 'folder', order: 'strict', state: 'paused' })
  expect(restored.files.map(file => file.priority)).toEqual([0, 6])
  expect(restored.stats()).toMatchObject({ downloaded: 2 * PIECE, progress: 1 })
})

test('a .torrent is remembered whole from the moment it is opened', async () => {
  const client = quietClient({ remember: true })
  await client.open(makeTorrent(seededBytes(PIECE), { private: true }).torrentFile())
  const asAtACrash = tempDir()
  cpSync(client.stateDir, asAtACrash, {
    recursive: true,
    filter: path => /torrents|metadata/.test(path) || path === client.stateDir
  })

  const [restored] = await quietClient({ stateDir: asAtACrash }).restore()
  expect(restored.info).toMatchObject({ private: true })
})
