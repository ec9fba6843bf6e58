import { buffer } from 'node:stream/consumers'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { seededBytes } from '../support/random.js'
import { until } from '../support/until.js'
import { added, PIECE, range, roundTrip } from './setup.js'

/** It starts and ends inside a piece. It has a byte order mark, and characters that a slice can cut. */
const TEXT = Buffer.from('\ufeffé€😀 plain '.repeat(4000))
const FILES = { a: seededBytes(1000), b: TEXT, c: seededBytes(1000, 1), empty: Buffer.alloc(0) }

async function readInto(stream, size) {
  const reader = stream.getReader({ mode: 'byob' })
  const chunks = []
  for (let next; !(next = await reader.read(new Uint8Array(size))).done;) chunks.push(next.value)
  return Buffer.concat(chunks)
}

// Node 20's own Blob aborts the process on a fraction or NaN, so those have their own test.
test("any chain of slices is what Node's Blob gives", { tags: 'slow' }, async () => {
  const { torrent } = await added({ files: FILES, onlyAhead: true })
  const position = fc.oneof(
    fc.integer({ min: -TEXT.length - 9, max: TEXT.length + 9 }),
    fc.integer({ min: -20, max: 20 }),
    fc.constantFrom(undefined, null, Infinity, -Infinity, 2 ** 53, -(2 ** 53), '7', PIECE - 1000)
  )
  const type = fc.oneof(fc.constantFrom(undefined, null, 'Text/Plain', 'é/x', 'a\tb'), fc.string())
  const chains = fc.array(fc.tuple(position, position, type), { minLength: 1, maxLength: 3 })
  const property = fc.asyncProperty(fc.constantFrom(1, 1, 1, 3), chains, async (index, chain) => {
    const [ours, nodes] = [torrent.files[index], new Blob([Object.values(FILES)[index]])].map(whole =>
      chain.reduce((blob, args) => blob.slice(...args), whole)
    )
    const bytes = Buffer.from(await nodes.arrayBuffer())
    expect([ours.size, ours.type]).toEqual([nodes.size, nodes.type])
    const [memory, view] = [await ours.arrayBuffer(), await ours.bytes()]
    expect([memory.constructor, view.constructor]).toEqual([ArrayBuffer, Uint8Array])
    const read = [Buffer.from(memory), view, await buffer(ours.stream()), await readInto(ours.stream(), 5000)]
    expect(read.map(each => bytes.equals(each))).toEqual([true, true, true, true])
    expect(await ours.text()).toBe(await nodes.text())
  })
  await fc.assert(property, { seed: 1, numRuns: 300 })
})

test('a fraction is rounded, and a half to the even side, as the File API says', async () => {
  const { torrent } = await added({ files: FILES, onlyAhead: true })
  const starts = [0.4, 0.5, 0.6, 1.5, 2.5, 3.5, -0.4, -0.5, -0.6, -1.5, -2.5, NaN, 'x']
  const sizes = starts.map(start => torrent.files[0].slice(start).size)
  expect(sizes).toEqual([1000, 1000, 999, 998, 998, 996, 1000, 1000, 1, 2, 2, 1000, 1000])
  expect([1.5, 2.5, NaN].map(end => torrent.files[0].slice(0, end).size)).toEqual([2, 2, 0])
})

test('only the pieces that are read are fetched', async () => {
  const { bytes, file, swarm, torrent } = await added({ select: 'none' })
  const whole = file.slice()
  whole.stream().getReader()
  expect(Buffer.from(await whole.slice(-10).bytes())).toEqual(bytes.subarray(-10))
  const middle = await buffer(whole.slice(10 * PIECE, 13 * PIECE).stream())
  expect(middle.equals(bytes.subarray(10 * PIECE, 13 * PIECE))).toBe(true)
  await roundTrip(torrent, 20)
  expect(swarm.piecesAsked.toSorted((a, b) => a - b)).toEqual([...range(10, 3), 20, 39])
})

test('cancelling a stream that waits ends its reader, and closing rejects the rest', async () => {
  const { client, file, torrent } = await added({ peers: [{ chokes: true }], onlyAhead: true })
  const reader = file.slice().stream().getReader()
  const reading = reader.read()
  await until(() => torrent.stats().readers.length === 1)
  await reader.cancel()
  expect([(await reading).done, torrent.stats().readers]).toEqual([true, []])

  const waits = Promise.allSettled([file.slice(0, 10).text(), buffer(file.slice().stream())])
  await client.close()
  expect((await waits).map(({ reason }) => reason?.code)).toEqual(['CLOSED', 'CLOSED'])
})

test('it passes for a Blob, and is never copied as an empty one', async () => {
  const { torrent } = await added({ files: FILES, onlyAhead: true })
  const slice = torrent.files[1].slice(3, 8, 'text/plain')
  expect(slice instanceof Blob).toBe(true)
  const response = new Response(slice)
  expect([response.headers.get('content-type'), await response.text()]).toEqual(['text/plain', 'é€'])
  expect(() => new Blob([slice])).toThrow('await slice.bytes()')
})
