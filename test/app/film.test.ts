import fs from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import { KiB, MiB } from '../../src/common/units.js'
import { App } from '../../src/app/app.js'
import { createServer } from '../../src/index.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { generateFilm, type FilmOptions } from '../support/films.js'
import { seededBytes } from '../support/random.js'
import { startSwarm, type PeerScript } from '../support/swarm.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { box } from '../media/containers.js'

const PIECE = 64 * KiB
const SRT = '1\n00:00:01,000 --> 00:00:02,000\nHello\n'

/** About 6 MB. */
const filmBytes = async (options: FilmOptions) =>
  fs.readFileSync(await generateFilm({ duration: 12, bitrate: 4e6, ...options }))

async function setUp(data, script: PeerScript = {}, options = {}) {
  const swarm = await startSwarm(makeTorrent(data, { pieceLength: PIECE }), [script])
  const client = quietClient()
  const torrent = await client.add(swarm.torrentFile, { select: 'none', ...options })
  client.on('warning', warning => expect.unreachable(warning.message))
  const app = new App(client)
  onCleanup(() => app.close())
  const film = app.handleOf(torrent).film(torrent.files[0])
  const wanted = () => torrent.pieceMap().states.flatMap((state, piece) => (state === 'missing' ? [] : [piece]))
  return { swarm, peer: swarm.peers[0], client, torrent, app, film, wanted }
}

function piecesOf(file, start = 0, end = file.length - 1): number[] {
  const [first, last] = [start, end].map(offset => Math.floor((file.offset + offset) / PIECE))
  return Array.from({ length: last - first + 1 }, (_, step) => first + step)
}

const tailOf = file => piecesOf(file, file.length - Math.min(512 * KiB, file.length / 16))
const openingOf = file => piecesOf(file, 0, 2 * MiB - 1)

describe('watching a film', () => {
  test('asks for its head and tail together, before anything has come, and only once', async () => {
    const { swarm, torrent, film } = await setUp(await filmBytes({}), { withholds: true }, { onlyAhead: true })
    const [file] = torrent.files
    const prefetch = vi.spyOn(file, 'prefetch')
    film.watch()
    film.watch()
    await until(() => swarm.piecesAsked.length > 0)
    expect(swarm.asked[0].piece).toBe(0)
    expect(tailOf(file).filter(piece => torrent.pieceMap().states[piece] === 'missing')).toEqual([])
    expect(prefetch.mock.calls).toMatchObject([[{ deadline: 100 }]])
  })

  test('makes the whole of a long index due as soon as the first piece is in', async () => {
    const mp4 = await filmBytes({ container: 'mp4' })
    const bytes = Buffer.concat([mp4, box('free', Buffer.alloc(MiB))])
    const { torrent, peer, film, wanted } = await setUp(bytes, { pieces: new Set([0]) }, { onlyAhead: true })
    const [file] = torrent.files
    const index = piecesOf(file, mp4.lastIndexOf('moov') - 4)
    film.watch()
    await until(() => wanted().includes(index[0]))
    expect(wanted()).toEqual([0, ...index])

    peer.set({ pieces: new Set([0, ...index]) })
    expect(await film.index()).toMatchObject({ container: 'mp4', duration: 12 })
  })

  test("puts an MP4's index ahead of frames that were asked for while the head was on its way", async () => {
    const mp4 = await filmBytes({ container: 'mp4' })
    const bytes = Buffer.concat([mp4, box('free', Buffer.alloc(MiB))])
    const { torrent, peer, film, wanted } = await setUp(bytes, { pieces: new Set(), reqq: 4 }, { onlyAhead: true })
    const [file] = torrent.files
    const index = piecesOf(file, mp4.lastIndexOf('moov') - 4)
    film.watch()
    const overdueAt = performance.now() + 150
    torrent.setPieceDeadline(1, 150)
    await until(() => performance.now() > overdueAt)
    peer.set({ pieces: new Set([0]) })
    await until(() => wanted().includes(index[0]))

    peer.set({ chokes: true })
    await until(() => torrent.stats().peers[0].choking)
    peer.set({ pieces: new Set([0, 1, ...index]) })
    await until(() => torrent.pieceMap().availability[index.at(-1)] === 1)
    peer.set({ chokes: false })
    await until(() => torrent.hasPiece(1))
    const order = peer.asked.map(block => block.piece)
    expect(order.slice(0, order.indexOf(1))).toEqual(expect.arrayContaining(index))
  })

  test.each(['mp4', 'mkv'] as const)('withdraws the tail when the index of %s comes first', async container => {
    const bytes = await filmBytes({ container, index: 'first' })
    const { film, wanted } = await setUp(bytes, { pieces: new Set([0]) }, { onlyAhead: true })
    expect(await film.index()).toBeDefined()
    expect(wanted()).toEqual([0])
  })

  test.each([
    [MiB, 1],
    [10 * MiB, 8]
  ])('keeps the tail of %i bytes of an unknown container, which stream as ever', async (length, tailPieces) => {
    const bytes = seededBytes(length, 1)
    const { torrent, peer, film, wanted } = await setUp(bytes, { pieces: new Set([0]) }, { onlyAhead: true })
    const [file] = torrent.files
    expect(await film.index()).toBeUndefined()
    expect(wanted()).toEqual([0, ...piecesOf(file).slice(-tailPieces)])
    peer.set({ pieces: undefined })
    expect(Buffer.concat(await file.createReadStream().toArray()).equals(bytes)).toBe(true)
  })

  test("counts a reader's window in the film's own seconds", async () => {
    const { torrent, film, swarm } = await setUp(await filmBytes({}), {}, { onlyAhead: true })
    const [file] = torrent.files
    const { keyframes } = await film.index()
    const offsetAt = time => keyframes.find(keyframe => Math.round(keyframe.time) === time).offset
    const stream = file.createReadStream({ start: offsetAt(2), readAhead: { seconds: 4 } })
    onCleanup(() => stream.destroy())
    stream.read(1)
    await until(() => file.has({ start: offsetAt(2), end: offsetAt(6) }))
    expect(torrent.stats().readers[0].bufferedSeconds).toBeGreaterThan(3)
    expect(swarm.piecesAsked).not.toContain(piecesOf(file, offsetAt(8))[0])
  })

  test.each(['server', 'torrent'])('ends with the %s', async closed => {
    const { torrent, app, film, wanted } = await setUp(await filmBytes({}), { pieces: new Set() })
    film.watch()
    const outcome = film.index().catch(error => error.code)
    if (closed === 'server') await app.close()
    else await torrent.remove()
    expect(await outcome).toBe(closed === 'server' ? 'ABORTED' : 'CLOSED')
    if (closed === 'server') await until(() => wanted().length === 0)
  })

  test('one caller that gives up on the index does not take it from another', async () => {
    const { peer, film } = await setUp(await filmBytes({}), { pieces: new Set() })
    const controller = new AbortController()
    const impatient = film.index({ signal: controller.signal })
    const patient = film.index()
    controller.abort()
    await expect(impatient).rejects.toMatchObject({ code: 'ABORTED' })
    peer.set({ pieces: undefined })
    expect(await patient).toMatchObject({ container: 'matroska' })
  })
})

describe('a season', () => {
  async function season(options = {}) {
    const [mkv, mp4] = await Promise.all([filmBytes({}), filmBytes({ container: 'mp4' })])
    const data = {
      'Show.S01E10.mkv': mkv,
      'Show.S01E02.mp4': mp4,
      'Show.S01E02.en.srt': SRT.repeat(5000),
      'Show.S01E01.mkv': mkv,
      'Show.nfo': Buffer.alloc(3 * PIECE),
      'Subs/Show.S01E01/English.srt': SRT.repeat(5000)
    }
    const { client, torrent, swarm, wanted } = await setUp(data, {}, options)
    const server = createServer(client)
    onCleanup(() => server.close())
    await server.listen({ port: 0 })
    const [tenth, second, secondsSubtitles, first, , subtitles] = torrent.files
    const get = async (file, start: number, end: number) => {
      const response = await fetch(server.links().stream(torrent, file), {
        headers: { range: `bytes=${start}-${end}` }
      })
      await response.arrayBuffer()
    }
    /** The pieces that only this file has. */
    const wantedOf = file =>
      piecesOf(file)
        .slice(1, -1)
        .filter(piece => wanted().includes(piece))
    return { torrent, swarm, first, second, tenth, subtitles, secondsSubtitles, get, wantedOf, mkv, mp4 }
  }

  test("fetches the watched episode and its subtitles, and near its end the next one's head and index", async () => {
    const { torrent, first, second, tenth, subtitles, secondsSubtitles, get, wantedOf, mkv, mp4 } = await season()
    const demands = [vi.spyOn(second, 'prefetch'), vi.spyOn(second, 'read')]
    await get(first, 0, 1000)
    await torrent.done()
    await until(() => subtitles.has())

    // A player's look at the index is not the end of the episode.
    await get(first, mkv.lastIndexOf('1c53bb6b', undefined, 'hex'), first.length - 1)
    await get(first, Math.floor(first.length * 0.7), Math.floor(first.length * 0.8))
    expect([second, tenth, secondsSubtitles].flatMap(wantedOf)).toEqual([])

    await get(first, Math.floor(first.length * 0.95), Math.floor(first.length * 0.96))
    const index = { start: mp4.lastIndexOf('moov') - 4 }
    await until(() => second.has(index) && second.has({ end: 2 * MiB - 1 }))
    const needed = [...openingOf(second), ...piecesOf(second, index.start)]
    expect(wantedOf(second).filter(piece => !needed.includes(piece))).toEqual([])
    expect([tenth, secondsSubtitles].flatMap(wantedOf)).toEqual([])
    expect(new Set(demands.flatMap(spy => spy.mock.calls.map(([{ deadline }]) => deadline)))).toEqual(
      new Set([Infinity])
    )
    expect(second.priority).toBe(0)
  })

  test('on a metered line, fetches neither subtitles nor the next episode unasked', async () => {
    const { first, second, subtitles, get, wantedOf } = await season({ onlyAhead: true })
    await get(first, 0, first.length - 1)
    expect([second, subtitles].flatMap(wantedOf)).toEqual([])
  })
})
