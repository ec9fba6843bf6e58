// Each clip of a Blu-ray has a clock of its own. The layout of the packets is that of ISO/IEC 13818-1, 2.4.3.

import { asBuffer, type ByteSource } from '../byte-source.js'

/** Four bytes of arrival time, and then a transport packet. */
const PACKET = { length: 192, transportAt: 4 }
const SYNC_BYTE = 0x47
const STARTS_PES = 0x40
const HAS = { adaptation: 0x20, payload: 0x10, pcr: 0x10, pts: 0x80, dts: 0x40 }
const PES = { startCode: 0x000001, markerAt: 6, flagsAt: 7, ptsAt: 9, dtsAt: 14 }
const TIMESTAMP_LENGTH = 5
const CLOCK_WRAP = 2 ** 33

export interface ShiftedClip {
  length: number
  /** What to add to its timestamps, in ticks of 90 kHz. */
  shift: number
}

/** Joined clips with their timestamps shifted, so that ffmpeg can measure them and seek in them. No byte moves. */
export function onOneClock(source: ByteSource, clips: readonly ShiftedClip[]): ByteSource {
  async function read(start: number, end: number, signal?: AbortSignal): Promise<Uint8Array> {
    let next = 0
    const parts = clips.flatMap(({ length, shift }) => {
      const offset = next
      next += length
      const [from, to] = [Math.max(0, start - offset), Math.min(length, end + 1 - offset)]
      if (from >= to) return []
      const first = from - (from % PACKET.length)
      const last = Math.min(length, Math.ceil(to / PACKET.length) * PACKET.length) - 1
      return source
        .read(offset + first, offset + last, signal)
        .then(packets => shifted(packets, shift).subarray(from - first, to - first))
    })
    return Buffer.concat(await Promise.all(parts))
  }
  return { length: source.length, read }
}

function shifted(packets: Uint8Array, shift: number): Buffer {
  if (shift === 0) return asBuffer(packets)
  const copy = Buffer.from(packets)
  for (let at = 0; at + PACKET.length <= copy.length; at += PACKET.length) {
    shiftPacket(copy.subarray(at + PACKET.transportAt, at + PACKET.length), shift)
  }
  return copy
}

function shiftPacket(packet: Buffer, shift: number): void {
  if (packet.readUInt8(0) !== SYNC_BYTE) return
  const control = packet.readUInt8(3)
  const adaptationLength = control & HAS.adaptation ? 1 + packet.readUInt8(4) : 0
  if (adaptationLength > 1 && packet.readUInt8(5) & HAS.pcr) shiftPcr(packet.subarray(6), shift)
  if (!(packet.readUInt8(1) & STARTS_PES && control & HAS.payload)) return

  const pes = packet.subarray(4 + adaptationLength)
  if (pes.length < PES.ptsAt + TIMESTAMP_LENGTH || pes.readUIntBE(0, 3) !== PES.startCode) return
  // Padding and the like have no header after their length.
  if (pes.readUInt8(PES.markerAt) >> 6 !== 0b10) return
  const flags = pes.readUInt8(PES.flagsAt)
  if (flags & HAS.pts) shiftTimestamp(pes.subarray(PES.ptsAt), shift)
  if (flags & HAS.dts && pes.length >= PES.dtsAt + TIMESTAMP_LENGTH) shiftTimestamp(pes.subarray(PES.dtsAt), shift)
}

/** Its first 33 bits count at 90 kHz. */
function shiftPcr(field: Buffer, shift: number): void {
  const bits = field.readUIntBE(0, 5)
  field.writeUIntBE(wrapped(Math.floor(bits / 128) + shift) * 128 + (bits % 128), 0, 5)
}

/** After four bits of kind, it has 3, 15 and 15 bits, each followed by a one. */
function shiftTimestamp(field: Buffer, shift: number): void {
  const [high, middle, low] = [field.readUInt8(0), field.readUInt16BE(1), field.readUInt16BE(3)]
  const time = wrapped(((high >> 1) & 7) * 2 ** 30 + (middle >> 1) * 2 ** 15 + (low >> 1) + shift)
  field.writeUInt8((high & 0xf1) | (Math.floor(time / 2 ** 30) << 1), 0)
  field.writeUInt16BE(((Math.floor(time / 2 ** 15) % 2 ** 15) << 1) | 1, 1)
  field.writeUInt16BE(((time % 2 ** 15) << 1) | 1, 3)
}

function wrapped(ticks: number): number {
  return ((ticks % CLOCK_WRAP) + CLOCK_WRAP) % CLOCK_WRAP
}
