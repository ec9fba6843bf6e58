import fs from 'node:fs'
import path from 'node:path'
import { buffer } from 'node:stream/consumers'
import { describe, expect, test } from 'vitest'
import { KiB, MiB } from '../../src/common/units.js'
import { Contents } from '../../src/playback/contents.js'
import { makeMpls, makeRar } from '../support/archives.js'
import { runCli } from '../support/cli.js'
import { quietClient } from '../support/client.js'
import { samplesOf, worstGap } from '../support/clock-film.js'
import { frameHashes, generateFilm } from '../support/films.js'
import { ask, listenToEvents, serveTorrent } from '../support/http.js'
import { run } from '../support/program.js'
import { seededBytes, seededRandom, shuffle } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'
import { makeZip } from '../support/zip.js'

const PIECE = 16 * KiB
const FILM = seededBytes(2 * MiB)
const SAMPLE = { 'Sample/film-sample.mkv': seededBytes(100_000, 'sample') }
const SRT = '1\n00:00:01,000 --> 00:00:02,000\nHello, hello, hello, hello, hello, hello, hello\n'

const torrentOf = files =>
  makeTorrent(Object.fromEntries(shuffle(seededRandom(1), Object.entries(files))), {
    name: 'Release',
    pieceLength: PIECE
  })
const release = (film = FILM, options = {}) =>
  torrentOf({ ...makeRar({ 'film.mkv': film }, { volumeSize: 100_000, ...options }), ...SAMPLE, 'film.nfo': 'notes' })
const range = (start, end) => ({ headers: { range: `bytes=${start}-${end}` } })
const titlesOf = playlist => [...playlist.text.matchAll(/^#EXTINF:-1,(.*)/gm)].map(([, title]) => title)
const named = (torrent, name) => torrent.files.find(file => file.name === name)

describe('a film in RAR volumes', () => {
  test('is what / serves, whole and in ranges, and playing selects its volumes and not the sample', async () => {
    const { root, torrent, api } = await serveTorrent(
      release(FILM, { version: 5, after: number => (number === 7 ? 33 : 0) })
    )
    expect((await ask(root, range(1_234_567, 1_500_000))).body.equals(FILM.subarray(1_234_567, 1_500_001))).toBe(true)
    const whole = await ask(root)
    expect(whole.body.equals(FILM)).toBe(true)
    expect(whole.headers['content-type']).toBe('video/x-matroska')
    const skipped = torrent.files.filter(file => file.priority === 0)
    expect(skipped.map(file => file.name).sort()).toEqual(['film-sample.mkv', 'film.nfo'])

    const index = torrent.files.length
    const { json } = await ask(`${api}/contents`)
    expect(json).toMatchObject({ mainFile: index, viewingOrder: [index], problems: [] })
    expect(json.files).toMatchObject([
      { name: 'film.mkv', length: FILM.length, verifiedBytes: FILM.length, priority: 4 }
    ])
    expect((await ask(`${api}/pieces?file=${index}`)).json.states).toBe('h'.repeat(FILM.length / PIECE))
    expect((await ask(`${root}.m3u`)).text).toBe(`#EXTM3U\n#EXTINF:-1,film.mkv\n${json.files[0].url}\n`)
    // A volume's own URL still gives the volume.
    expect((await ask(root + named(torrent, 'film.rar').index)).text).toMatch(/^Rar!/)

    const { named: events } = await listenToEvents(`${root}api/events?torrent=${torrent.infoHash}&file=${index}`)
    await until(() => events('pieces').length > 0)
    expect(events('pieces')[0].count).toBe(FILM.length / PIECE)
    expect(events('files')[0].changed.at(-1)).toEqual({ index, priority: 4, verifiedBytes: FILM.length })
  })

  test('is listed from one piece, and a seek asks for its bytes with their header and gives none without it', async () => {
    const { torrent, swarm } = await serveTorrent(release(), { add: { onlyAhead: true } })
    const [film] = (await new Contents(torrent).list()).playables
    const headOf = name => named(torrent, name).pieces.first
    expect(swarm.piecesAsked).toEqual([headOf('film.rar')])

    const all = Array.from({ length: torrent.pieceCount }, (_, piece) => piece)
    swarm.peers[0].set({ pieces: new Set(all.filter(piece => piece !== headOf('film.r09'))) })
    const span = { start: 1_060_000, end: 1_060_999 }
    let isDone = false
    const reading = buffer(film.createReadStream(span)).finally(() => (isDone = true))
    await until(() => film.has(span) && torrent.hasPiece(headOf('film.r19')))
    expect(isDone).toBe(false)
    swarm.peers[0].set({ pieces: new Set(all) })
    expect(await reading).toEqual(FILM.subarray(span.start, span.end + 1))
    expect(swarm.piecesAsked.length).toBeLessThanOrEqual(5)
  })

  test('to be played, has the piece after its first header asked for before that header has come', async () => {
    const { torrent, swarm } = await serveTorrent(release(), { peers: [{ withholds: true }] })
    const { first } = named(torrent, 'film.rar').pieces
    const choosing = new Contents(torrent).main().catch(() => {})
    await until(() => swarm.piecesAsked.length === 2)
    expect(swarm.piecesAsked).toEqual([first, first + 1])
    await Promise.all([torrent.remove(), choosing])
  })

  test("has a reader's window reach through the next volumes by play time, in the order of play", async () => {
    const { torrent, swarm } = await serveTorrent(release(), { peers: [{ reqq: 1 }], add: { onlyAhead: true } })
    const film = await new Contents(torrent).main()
    film.setTimeline([
      { time: 10, offset: 450_000 },
      { time: 1000, offset: FILM.length }
    ])
    swarm.peers[0].set({ withholds: true })
    const stream = film.createReadStream({ readAhead: { seconds: 10 } })
    stream.on('readable', () => {})
    await until(() => torrent.stats().readers.length > 0)
    expect(torrent.stats().readers).toMatchObject([{ fileIndex: film.index }])
    const wanted = film.packing.pieceMap().states.map(state => state !== 'missing')
    expect(Math.abs(wanted.indexOf(false) * PIECE - 450_000)).toBeLessThan(2 * PIECE)
    expect(wanted.filter(Boolean).length).toBeLessThan(450_000 / PIECE + 8)
    stream.destroy()
  })

  test('plays with an index and through HLS, from the volumes and from a ZIP', async () => {
    const source = await generateFilm({ duration: 12, bitrate: 4e6 })
    const bytes = fs.readFileSync(source)
    const expected = await frameHashes(source, 8)
    for (const content of [
      release(bytes, { naming: 'new' }),
      torrentOf({ 'film.zip': makeZip({ 'film.mkv': bytes }, ['-0', '-fz']), ...SAMPLE })
    ]) {
      const { root, api, torrent } = await serveTorrent(content)
      expect(await frameHashes(root, 8)).toEqual(expected)
      const file = `${api}/files/${torrent.files.length}`
      expect((await ask(`${file}/film`)).json).toMatchObject({ container: 'matroska', duration: expect.closeTo(12, 0) })
      const { playlist } = (await ask((await ask(file)).json.hlsUrl)).json
      const segments = (await ask((await ask(playlist)).text.match(/^http.*/m)[0])).text.match(/^http.*/gm)
      expect((await ask(segments.at(-1))).text).toContain('moof')
    }
  })

  test('streams through a store far smaller than itself', async () => {
    const swarm = await startSwarm(release())
    const torrent = await quietClient({ memory: true, maxStorage: MiB }).add(swarm.torrentFile, { select: 'none' })
    const film = await new Contents(torrent).main()
    expect((await buffer(film.createReadStream())).equals(FILM)).toBe(true)
    expect(swarm.repeatedShare).toBeLessThan(0.25)
  })
})

describe('a season', () => {
  const episode = number => seededBytes(150_000 + 10_000 * number, number)

  test('with a set for each episode opens only the first to start, and keeps its indexes after a restart', async () => {
    const sets = [1, 2, 3].map(n =>
      makeRar({ [`x${9 - n}.mkv`]: episode(n) }, { volumeSize: 50_000, stem: `Show.S01E0${n}/x${9 - n}` })
    )
    const content = torrentOf(Object.assign({ ...SAMPLE }, ...sets))
    const { root, torrent, swarm, api } = await serveTorrent(content, { add: { onlyAhead: true } })
    const { mainFile } = (await ask(`${api}/contents?only=main`)).json
    expect(swarm.piecesAsked).toEqual([named(torrent, 'x8.rar').pieces.first])
    const playlist = await ask(`${root}.m3u`)
    expect(titlesOf(playlist)).toEqual(['x8.mkv', 'x7.mkv', 'x6.mkv'])
    expect(swarm.piecesAsked.length).toBe(3)
    const urls = playlist.text.match(/^http.*/gm)
    expect((await ask(`${api}/files/${(await ask(`${api}/files/${mainFile}`)).json.nextEpisode}`)).json.url).toBe(
      urls[1]
    )

    const restarted = await serveTorrent(content)
    expect((await ask(urls[2].replace(root, restarted.root))).body.equals(episode(3))).toBe(true)
  })

  test('is continued at the next episode, and holds up no list while that header cannot be had', async () => {
    const sets = [1, 2].map(n =>
      makeRar({ [`E0${n}.mkv`]: episode(n) }, { volumeSize: 50_000, stem: `Show.S01E0${n}` })
    )
    const { root, api, swarm } = await serveTorrent(torrentOf(Object.assign({}, ...sets)), { add: { onlyAhead: true } })
    const { mainFile } = (await ask(`${api}/contents?only=main`)).json
    const report = time => ask(`${api}/files/${mainFile}/position`, { method: 'PATCH', json: { time, duration: 100 } })
    const listed = async () => (await ask(`${root}api/continue-watching`)).json.films
    await report(40)
    expect(await listed()).toMatchObject([{ name: 'E01.mkv', fileIndex: mainFile, time: 40 }])

    const all = new Set(Array(swarm.torrent.pieceCount).keys())
    swarm.peers[0].set({ pieces: new Set() })
    await report(100)
    expect(await listed()).toEqual([])
    swarm.peers[0].set({ pieces: all })
    await until(async () => (await listed())[0]?.name === 'E02.mkv')
  })

  test('in one set has its episodes in order, with the subtitles that are beside them', async () => {
    const files = { 'a.nfo': 'notes', 'Show.E02.mkv': episode(2), 'Show.E01.mkv': episode(1), 'Show.E02.en.srt': SRT }
    const { root, api } = await serveTorrent(torrentOf(makeRar(files, { volumeSize: 40_000, version: 5 })))
    expect((await ask(root)).body.equals(episode(1))).toBe(true)
    expect(titlesOf(await ask(`${root}.m3u`))).toEqual(['Show.E01.mkv', 'Show.E02.mkv'])
    const [first, second] = (await ask(`${api}/contents`)).json.files
    expect([first.priority, second.priority, first.subtitles]).toEqual([4, 0, []])
    expect((await ask(second.subtitles[0].url)).text).toBe(SRT)
  })
})

test('what cannot be streamed is explained over HTTP, and the sample is not served in its place', async () => {
  const { root, api, torrent } = await serveTorrent(release(FILM, { marked: 'compressed' }))
  const message = 'film.mkv is compressed in film.rar, so it cannot be streamed; "playhead download" will fetch it.'
  for (const url of [root, `${root}.m3u`, root + torrent.files.length]) {
    expect(await ask(url)).toMatchObject({ status: 422, json: { error: { code: 'UNSUPPORTED', message } } })
  }
  expect((await ask(`${api}/contents`)).json).toEqual({ viewingOrder: [], files: [], problems: [message] })
  expect((await ask(root + named(torrent, 'film-sample.mkv').index)).status).toBe(200)
  expect((await ask(`${root}.json`)).status).toBe(200)
})

test.each([
  ['a film beside its subtitles in RAR', { 'film.mkv': FILM, 'Subs/subs.rar': FILM.subarray(0, 9000) }, 'film.mkv'],
  [
    'a film beside the archive that it came from',
    { 'film.mkv': FILM, 'film.rar': Buffer.concat([FILM, Buffer.alloc(99)]) },
    'film.mkv'
  ],
  ['a disc image beside a sample', { 'film.iso': FILM, ...SAMPLE }, 'film.iso']
])('%s is the main file, and is listed with nothing fetched', async (_, files, name) => {
  const { root, swarm, torrent } = await serveTorrent(torrentOf(files))
  expect(titlesOf(await ask(`${root}.m3u`))).toEqual([name])
  expect((await ask(root, { method: 'HEAD' })).headers['content-disposition']).toContain(name)
  expect(swarm.piecesAsked).toEqual([])
  await ask(root, range(0, 9))
  expect(named(torrent, name).priority).toBe(4)
})

test('a ZIP with nothing to watch is served as it is', async () => {
  const zip = makeZip({ 'setup.exe': FILM })
  const { root } = await serveTorrent(makeTorrent(zip, { name: 'program.zip' }))
  expect((await ask(root)).body.equals(zip)).toBe(true)
})

test("subtitles in a ZIP go with the film, MicroDVD is plain text, and a resource fork isn't sound", async () => {
  const zip = makeZip({ 'English.srt': SRT, 'film.hr.sub': '{25}{50}Bok' }, ['-9'])
  const content = torrentOf({ 'film.mkv': FILM, 'Subs.zip': zip, '._a.flac': 'fork', 'b.flac': 'sound' })
  const { api, root } = await serveTorrent(content)
  const [{ subtitles }] = (await ask(`${api}/contents`)).json.files
  expect(subtitles.map(({ label }) => label)).toEqual(['English', 'Croatian'])
  expect((await ask(subtitles[1].url)).headers['content-type']).toBe('text/plain; charset=utf-8')
  expect((await ask(api)).json.files.filter(file => file.isAudio).map(file => file.name)).toEqual(['b.flac'])
  const asked = await serveTorrent(content)
  const { index } = named(asked.torrent, 'film.mkv')
  expect((await ask(`${asked.api}/files/${index}`)).json.subtitles).toHaveLength(2)
  const restarted = await serveTorrent(content)
  expect((await ask(subtitles[0].vttUrl.replace(root, restarted.root))).text).toContain('00:00:01.000 --> 00:00:02.000')
})

test('a VobSub is served as it is, and never as text', async () => {
  const vobSub = Buffer.concat([Buffer.from('000001ba44', 'hex'), seededBytes(4000)])
  const { root, torrent, urls } = await serveTorrent(torrentOf({ 'a.mkv': FILM, 'a.sub': vobSub, 'a.idx': '# VobSub' }))
  const { index } = named(torrent, 'a.sub')
  const raw = await ask(urls[index])
  expect(raw.body).toEqual(vobSub)
  expect(raw.headers['content-type']).not.toContain('text/plain')
  for (const method of ['GET', 'HEAD']) {
    expect((await ask(`${root}subtitles/${torrent.infoHash}/${index}/a.sub`, { method })).status).toBe(422)
  }
})

test('VobSub and PGS are listed with their film, and sent as they are', async () => {
  const [sub, sup] = [seededBytes(4000, 1), seededBytes(4000, 2)]
  const { api } = await serveTorrent(torrentOf({ 'a.mkv': FILM, 'a.sub': sub, 'a.idx': '# VobSub', 'a.de.sup': sup }))
  const [{ subtitles, pictureSubtitles }] = (await ask(`${api}/contents`)).json.files
  expect(subtitles).toEqual([])
  const [vobSub, pgs] = ['vobsub', 'pgs'].map(name => pictureSubtitles.find(({ format }) => format === name))
  expect(pgs).toMatchObject({ label: 'German', language: 'de' })
  expect((await ask(pgs.url, range(10, 19))).body).toEqual(sup.subarray(10, 20))
  expect((await ask(vobSub.url)).text).toBe('# VobSub')
  expect(vobSub.dataUrl).toBe(vobSub.url.replace(/idx$/, 'sub'))
  for (const url of [vobSub.dataUrl, `${vobSub.url}?a&.sub`]) expect((await ask(url)).body).toEqual(sub)
})

test("a film's subtitles are found in a RAR, in SAMI and in a .txt, which is left out if it is a note", async () => {
  const korean = Buffer.from('bec8b3e7c7cfbcbcbfe4', 'hex')
  const { api, torrent } = await serveTorrent(
    torrentOf({
      'film.mkv': FILM,
      ...Object.fromEntries(Object.values(makeRar({ 'film.en.srt': SRT })).map(rar => ['Subs/film.subs.rar', rar])),
      'film.smi': Buffer.concat([Buffer.from('<SAMI><SYNC Start=1000><P Class=KRCC>'), korean]),
      'film.pl.txt': '[10][20]Cześć',
      'film.txt': 'Ripped with care.'
    })
  )
  const { subtitles } = (await ask(`${api}/files/${named(torrent, 'film.mkv').index}`)).json
  expect(subtitles.map(({ label, format }) => `${label} ${format}`)).toEqual(['film vtt', 'English srt', 'Polish vtt'])
  expect((await ask(subtitles[0].url)).text).toContain('\n안녕하세요\n')
  expect((await ask(subtitles[1].url)).text).toContain('00:00:01,000')
  expect((await ask(subtitles[2].url)).text).toContain('00:00:01.000 --> 00:00:02.000\nCześć')
})

test('an episode has the subtitles in its own RAR, however many come before it', async () => {
  const [rar] = Object.values(makeRar({ 'English.srt': SRT }))
  const files = Array.from({ length: 70 }, (_, n) => [
    [`S01E${n + 10}/video.mkv`, 'film'],
    [`S01E${n + 10}/Subs/subs.rar`, rar]
  ])
  const { api, torrent } = await serveTorrent(torrentOf(Object.fromEntries(files.flat())))
  const { index } = torrent.files.find(({ path }) => path.endsWith('S01E79/video.mkv'))
  expect((await ask(`${api}/files/${index}`)).json.subtitles).toMatchObject([{ label: 'English' }])
})

test("a player goes on through a Blu-ray's episodes", async () => {
  const files = [1, 2, 3].flatMap(n => [
    [`BDMV/STREAM/0000${n}.m2ts`, seededBytes(5000, n)],
    [`BDMV/PLAYLIST/0000${n}.mpls`, makeMpls([[n, 0, 1490 + n]])]
  ])
  const { api, root, torrent } = await serveTorrent(torrentOf(Object.fromEntries(files)))
  const { mainFile, viewingOrder } = (await ask(`${api}/contents`)).json
  expect(viewingOrder).toEqual([mainFile, mainFile + 1, mainFile + 2])
  const later = await ask(`${root}playlist/${torrent.infoHash}/after/${mainFile}.m3u`)
  expect(later.text.match(/Title \d/g)).toEqual(['Title 2', 'Title 3'])
})

test("a Blu-ray whose clips' clocks start anew is served byte for byte, and converted on one clock", async () => {
  const clip = async (duration, start) => {
    const args = [
      '-bf',
      '2',
      '-f',
      'mpegts',
      '-mpegts_m2ts_mode',
      '1',
      '-muxdelay',
      '0',
      '-output_ts_offset',
      `${start}`
    ]
    return fs.readFileSync(await generateFilm({ duration, audio: 'ac3', args }))
  }
  const [first, second] = [await clip(6, 4200), await clip(4, 600)]
  const { root, api } = await serveTorrent(
    torrentOf({
      'BDMV/STREAM/00007.m2ts': first,
      'BDMV/STREAM/00002.m2ts': second,
      'BDMV/PLAYLIST/00800.mpls': makeMpls([
        [7, 4200, 4203],
        [7, 4203, 4206],
        [2, 600, 604]
      ])
    })
  )
  expect((await ask(root)).body.equals(Buffer.concat([first, second]))).toBe(true)

  const [{ hlsUrl }] = (await ask(`${api}/contents`)).json.files
  const { duration, playlist } = (await ask(hlsUrl)).json
  expect(duration).toBeCloseTo(10, 0)
  const urls = (await ask((await ask(playlist)).text.match(/^http.*/m)[0])).text.match(/http:[^"\n]+/g)
  const picture = Buffer.concat(await Promise.all(urls.map(async url => (await ask(url)).body)))
  expect(samplesOf(picture)).toHaveLength(100)
  expect(worstGap(picture)).toBeLessThan(0.002)
})

test('a DVD from dvdauthor plays its largest title across its parts', async () => {
  const dir = tempDir()
  const title = async (name, seconds) => {
    const input = ['-f', 'lavfi', '-i', `testsrc2=size=352x288:rate=25:duration=${seconds}`]
    await run('ffmpeg', [
      '-v',
      'error',
      ...input,
      '-c:v',
      'mpeg2video',
      '-g',
      '12',
      '-aspect',
      '4:3',
      '-f',
      'dvd',
      path.join(dir, name)
    ])
    await run('env', ['VIDEO_FORMAT=PAL', 'dvdauthor', '-o', path.join(dir, 'disc'), '-t', path.join(dir, name)])
  }
  await title('short.mpg', 0.2)
  await title('long.mpg', 8)
  const folder = path.join(dir, 'disc/VIDEO_TS')
  const files = Object.fromEntries(
    fs.readdirSync(folder).map(name => [`VIDEO_TS/${name}`, fs.readFileSync(path.join(folder, name))])
  )
  // dvdauthor would cut it only at a gigabyte.
  const whole = files['VIDEO_TS/VTS_02_1.VOB']
  const cut = 2048 * Math.floor(whole.length / 4096)
  const parts = { 'VIDEO_TS/VTS_02_1.VOB': whole.subarray(0, cut), 'VIDEO_TS/VTS_02_2.VOB': whole.subarray(cut) }
  const { root } = await serveTorrent(torrentOf({ ...files, ...parts }))
  expect(titlesOf(await ask(`${root}.m3u`))).toEqual(['Release.vob'])
  expect((await ask(root)).body.equals(whole)).toBe(true)
  expect(await frameHashes(root, 0, 200)).toHaveLength(200)
})

describe('the command', () => {
  test('lists the film after the volumes, and serves it by that index', async () => {
    const swarm = await startSwarm(release())
    const listing = await runCli([swarm.torrent.torrentPath({ trackers: [swarm.trackerUrl] }), '--list']).exited
    const [index, ...rest] = listing.stdout.trimEnd().split('\n').at(-1).split(/ {2,}/)
    expect([index, ...rest]).toEqual(['23', '2 MiB', 'Release/film.rar/film.mkv'])
    expect(swarm.piecesAsked.length).toBe(1)

    const serving = runCli([swarm.magnet, '--index', index, '--port', '0'])
    expect((await ask(await serving.url(), range(999_000, 1_001_000))).body).toEqual(FILM.subarray(999_000, 1_001_001))
    await until(() => serving.stderr.includes('film.mkv: fully downloaded'))
  })

  test('says why an archive cannot be streamed, and fails', async () => {
    const swarm = await startSwarm(release(FILM, { marked: 'encrypted', version: 5 }))
    const { code, stderr } = await runCli([swarm.magnet, '--port', '0']).exited
    expect([code, stderr]).toEqual([1, expect.stringContaining('film.mkv is encrypted in film.rar')])
  })
})
