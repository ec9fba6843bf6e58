import fc from 'fast-check'
import { expect, test } from 'vitest'
import { PacketSplitter } from '../../../src/media/ffmpeg/output.js'

const lineFor = (time: number, size: number) => Buffer.from(`0, ${time}, ${time}, 1, ${size}, 0x00000000\n`)

test('packets are the same wherever the output is cut, even empty ones and those that look like lines', () => {
  const payload = fc.oneof(fc.uint8Array(), fc.constantFrom(lineFor(9, 9), Buffer.from('\n#\n'), Buffer.alloc(0)))
  const property = fc.property(fc.array(payload), fc.integer({ min: 1, max: 200 }), (payloads, step) => {
    const parts = payloads.flatMap((data, time) => [lineFor(time, data.length), data])
    const written = Buffer.concat([Buffer.from('#tb 0: 1/4\n#codec_id 0: h264\n'), ...parts])
    const output = new PacketSplitter()
    const packets = []
    for (let at = 0; at < written.length; at += step) packets.push(...output.add(written.subarray(at, at + step)))
    expect(packets).toMatchObject(payloads.map((data, time) => ({ time: time / 4, data: Buffer.from(data) })))
  })
  fc.assert(property, { seed: 1 })
})

test('a packet that is cut short is left out', () => {
  expect(new PacketSplitter().add(Buffer.concat([lineFor(0, 3), Buffer.from('ab')]))).toEqual([])
})

test('bytes in the place of a line are an error', () => {
  expect(() => new PacketSplitter().add(Buffer.from('\0\0\0\x01\n'))).toThrow("ffmpeg's output cannot be read")
})
