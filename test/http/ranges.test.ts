import fc from 'fast-check'
import { beforeAll, describe, expect, test } from 'vitest'
import { chooseAnswer } from '../../src/http/stream/ranges.js'
import { ask, serveTorrent } from '../support/http.js'
import { seededBytes } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'

const LENGTH = 100_000
const data = seededBytes(LENGTH, 1)
let url, emptyUrl, etag

beforeAll(async () => {
  // The film neither starts nor ends on a piece's edge.
  const content = makeTorrent({ 'a.txt': 'before', 'film.mkv': data, 'empty.mp4': '', 'z.txt': 'after' })
  ;[, url, emptyUrl] = (await serveTorrent(content)).urls
  etag = (await ask(url, { method: 'HEAD' })).headers.etag
})

const range = (header, more = {}) => ask(url, { headers: { range: header, ...more } })

describe('one range', () => {
  test.each([
    ['bytes=0-1', 0, 1],
    ['bytes=0-0', 0, 0],
    ['bytes=0-', 0, 99_999],
    ['bytes=32760-32770', 32_760, 32_770],
    ['bytes=99999-', 99_999, 99_999],
    ['bytes=-500', 99_500, 99_999],
    ['bytes=-100001', 0, 99_999],
    ['bytes=90000-500000', 90_000, 99_999],
    [`bytes=5-${'9'.repeat(400)}`, 5, 99_999],
    ['BYTES=3-4', 3, 4],
    ['bytes=0-9,5-19,20-29', 0, 29],
    ['bytes=200000-,7-8', 7, 8]
  ])('%.30s gives bytes %i to %i', async (header, start, end) => {
    const { status, headers, body } = await range(header)
    expect(status).toBe(206)
    expect(headers['content-range']).toBe(`bytes ${start}-${end}/${LENGTH}`)
    expect(headers['content-length']).toBe(String(end - start + 1))
    expect(body.equals(data.subarray(start, end + 1))).toBe(true)
  })

  test.each(['bytes=100000-', 'bytes=100000-100001', 'bytes=-0', 'bytes=9-3'])('%s gives 416', async header => {
    const { status, headers, json } = await range(header)
    expect(status).toBe(416)
    expect(headers['content-range']).toBe(`bytes */${LENGTH}`)
    expect(json.error.code).toBe('RANGE_NOT_SATISFIABLE')
  })

  test.each(['bytes', 'bytes=', 'bytes=-', 'bytes=a-b', 'bytes=1-2-3', 'bytes=1.5-2', '0-1', 'seconds=0-1'])(
    '%s is ignored',
    async header => {
      const { status, body } = await range(header)
      expect(status).toBe(200)
      expect(body.equals(data)).toBe(true)
    }
  )
})

test('several ranges come as parts, in the order asked', async () => {
  const { status, headers, body } = await range('bytes=-10, 0-4')
  expect(status).toBe(206)
  const [, boundary] = /^multipart\/byteranges; boundary=(.+)$/.exec(headers['content-type'])
  const part = (start, end) =>
    `--${boundary}\r\nContent-Type: video/x-matroska\r\nContent-Range: bytes ${start}-${end}/${LENGTH}\r\n\r\n` +
    `${data.toString('latin1', start, end + 1)}\r\n`
  expect(body.toString('latin1')).toBe(`${part(99_990, 99_999)}${part(0, 4)}--${boundary}--\r\n`)
})

test('a request for too many ranges gets the whole file once', async () => {
  const { status, body } = await range(`bytes=${Array.from({ length: 33 }, (_, i) => `${2 * i}-${2 * i}`)}`)
  expect([status, body.length]).toEqual([200, LENGTH])
})

test('HEAD describes the whole file, since ranges are defined for GET alone', async () => {
  const { status, headers, body } = await ask(url, { method: 'HEAD', headers: { range: 'bytes=0-1' } })
  expect([status, body.length]).toEqual([200, 0])
  expect(headers).toMatchObject({
    'accept-ranges': 'bytes',
    'content-length': String(LENGTH),
    'content-type': 'video/x-matroska',
    'transfermode.dlna.org': 'Streaming'
  })
})

test('If-Range keeps the range only for the same strong tag', async () => {
  const statusFor = async tag => (await range('bytes=0-1', { 'if-range': tag })).status
  expect(await statusFor(etag)).toBe(206)
  expect(await statusFor(`W/${etag}`)).toBe(200)
  expect(await statusFor('"another"')).toBe(200)
  expect(await statusFor('Wed, 21 Oct 2015 07:28:00 GMT')).toBe(200)
})

test('If-None-Match and If-Match come before the range', async () => {
  const statusFor = async headers => (await range('bytes=0-1', headers)).status
  expect(await statusFor({ 'if-none-match': `"another", W/${etag}` })).toBe(304)
  expect(await statusFor({ 'if-none-match': '"another"' })).toBe(206)
  expect(await statusFor({ 'if-match': etag })).toBe(206)
  expect(await statusFor({ 'if-match': `W/${etag}` })).toBe(412)
})

test('an empty file is served, and has no first byte', async () => {
  const whole = await ask(emptyUrl)
  expect(whole).toMatchObject({ status: 200, headers: { 'content-length': '0', 'content-type': 'video/mp4' } })
  expect(whole.headers.etag).not.toBe(etag)
  expect(await ask(emptyUrl, { headers: { range: 'bytes=-5' } })).toMatchObject({ status: 200, text: '' })
  expect(await ask(emptyUrl, { headers: { range: 'bytes=0-' } })).toMatchObject({
    status: 416,
    headers: { 'content-range': 'bytes */0' }
  })
})

test('the spans cover each byte that was asked for once, and no other', () => {
  const place = fc.nat(60)
  const spec = fc.oneof(
    fc.tuple(place, place).map(([from, more]) => ({ text: `${from}-${from + more}`, from, to: from + more })),
    place.map(from => ({ text: `${from}-`, from, to: Infinity })),
    place.map(suffix => ({ text: `-${suffix}`, from: -suffix, to: suffix === 0 ? -1 : Infinity }))
  )
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 50 }), fc.array(spec, { minLength: 1, maxLength: 5 }), (length, specs) => {
      const all = Array.from({ length }, (_, byte) => byte)
      const asked = all.filter(byte =>
        specs.some(({ from, to }) => byte >= (from < 0 ? length + from : from) && byte <= to)
      )
      const answer = chooseAnswer('GET', { range: `bytes=${specs.map(({ text }) => text)}` }, length, '"tag"')
      expect(answer.status).toBe(asked.length > 0 ? 206 : 416)
      const given = (answer.spans ?? []).flatMap(({ start, end }) => all.slice(start, end + 1))
      expect(given.sort((a, b) => a - b)).toEqual(asked)
    }),
    { seed: 1, numRuns: 500 }
  )
})
