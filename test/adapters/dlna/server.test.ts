import fs from 'node:fs'
import { beforeAll, expect, test } from 'vitest'
import { generateFilm } from '../../support/films.js'
import { inOwnInternet } from '../../support/internet.js'

let seen
let filmLength: number

beforeAll(async () => {
  const film = await generateFilm({ duration: 20, bitrate: 4_000_000 })
  filmLength = fs.statSync(film).size
  seen = await inOwnInternet('../adapters/dlna/server-scenario.ts', 'browseAndPlay', film)
})

test("a television finds it at the local network's address, and neither the bridge nor the VPN has any of it", () => {
  expect(seen.location).toMatch(/^http:\/\/192\.168\.7\.2:8889\//)
  expect(seen.reached).toEqual({ television: true, container: false })
  expect(seen.leaked).toEqual([])
})

test('it says once that there is no sign-in, and ends cleanly', () => {
  expect(seen.stderr.match(/DLNA has no sign-in/g)).toHaveLength(1)
  expect(seen.code).toBe(0)
})

test('after a restart it is the same device, on a network that came up later', () => {
  expect(seen.locationAgain).toBe(seen.location)
})

test('a torrent is a folder of its films in viewing order, whose names stay text', () => {
  expect(seen.root.objects).toMatchObject([{ title: expect.stringMatching(/^Tom & .Jerry.$/), childCount: '3' }])
  const titles = seen.folder.objects.map(({ title }) => title)
  expect(titles).toEqual(['Show.S01E01', 'Show.S01E02 _b_&__', 'Show.S01E10'])
  expect(seen.folder.objects[0].res[0]).toMatchObject({
    size: String(filmLength),
    duration: expect.stringMatching(/^0:00:20\.\d{3}$/),
    protocolInfo: expect.stringMatching(/^http-get:\*:video\/x-matroska:DLNA.ORG_OP=01/)
  })
  expect(seen.page).toMatchObject({ NumberReturned: '1', TotalMatches: '3', objects: [{ title: titles[1] }] })
})

test('subtitles are offered in each way that sets look for them, as SRT', () => {
  const [{ res, CaptionInfoEx }] = seen.folder.objects
  expect(res[1]).toEqual({ protocolInfo: 'http-get:*:text/srt:*', url: CaptionInfoEx })
  expect(seen.headers['captioninfo.sec']).toBe(CaptionInfoEx)
  expect(seen.subtitles).toBe('\ufeff1\r\n00:00:01,000 --> 00:00:02,500\r\n<i>Fish</i> & chips\r\n\r\n')
})

test('a Samsung set gets its own name for Matroska, its feature list, and the headers that let it seek', () => {
  expect(seen.item.objects[0].res[0].protocolInfo).toContain(':video/x-mkv:')
  expect(seen.features).toContain('name="samsung.com_BASICVIEW"')
  expect(seen.headers).toMatchObject({
    'content-type': 'video/x-mkv',
    'accept-ranges': 'bytes',
    'transfermode.dlna.org': 'Streaming',
    'contentfeatures.dlna.org': expect.stringContaining('DLNA.ORG_OP=01')
  })
})

test('browsing and probing select nothing, and watching selects that film alone', () => {
  for (const { priority, verifiedBytes, length } of seen.probed.slice(0, 3)) {
    expect(priority).toBe(0)
    expect(verifiedBytes).toBeLessThan(length / 2)
  }
  expect(seen.isIntact).toBe(true)
  expect(seen.watched.map(({ priority }) => priority)).toEqual([4, 0, 0, 0, 0])
})

test('subscribers hear of torrents coming and going', () => {
  expect(seen.empty.objects).toEqual([])
  expect(seen.afterRemoval.objects).toEqual([])
  expect(seen.events.map(({ sequence }) => Number(sequence))).toEqual([...seen.events.keys()])
  expect(seen.events[0].id).toBe(Number(seen.empty.UpdateID))
  expect(seen.events[1].id).toBeGreaterThan(seen.events[0].id)
  expect(seen.leaving).toEqual([200, 412])
})

test('it does nothing but browse and play, and that not for a web page', () => {
  expect(seen.faults).toEqual({ object: '701', count: '402', action: '401', entity: '402' })
  expect(seen.statuses).toEqual({
    ...{ large: 413, api: 404, page: 404, otherFile: 404, noSecret: 404, byName: 403, origin: 403, referer: 403 },
    ...{ timeSeek: 406, otherCallback: 412, neighbourCallback: 412, renewal: 200 }
  })
})

// VLC refuses to run as root, and the namespaces of any other user have no second user to run it as.
test.skipIf(process.getuid() !== 0)(
  'VLC browses and plays archives and discs, while torrents go through a proxy',
  async () => {
    // VLC and the sockets hold about 25 MB. A position needs ten seconds of reads after that.
    const film = await generateFilm({ duration: 90, bitrate: 4_000_000 })
    const { listing, track, position, files, title, leaked } = await inOwnInternet(
      '../adapters/dlna/server-scenario.ts',
      'inVlc',
      film
    )
    expect(listing).toMatch(/- Show .*\s+\|.*- Show\.S01E01 .*\s+\|.*- Show\.S01E02 /)
    expect(title).toMatch(/- Disc$/)
    expect(track).toMatch(/Track 1/)
    expect(position.fileIndex).toBeGreaterThanOrEqual(files.length)
    expect(files.map(({ priority }) => priority)).toEqual([4, 4, 4, 4, 0, 0])
    expect(leaked).toEqual([])
  }
)
