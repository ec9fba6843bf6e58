// PGS and VobSub. libbitsub reads whole files, and packets come a few at a time and in any order, so it is given a file of one cue.
import load, { PgsParser, VobSubParser, type SubtitleComposition, type VobSubFrame } from 'libbitsub/pkg'
import type { SubtitlePacket } from '../../packet-feed.js'
import { joinBytes, PRESENTATION_SEGMENT } from '../pgs.js'
import type { Painter, Part, Picture } from '../messages.js'

/** What ends a cue may lie in a part of the film that was jumped over. */
const LONGEST_CUE_SECONDS = 20
const NOTHING: Picture = { width: 1, height: 1, parts: [] }
/** In a presentation segment: whether the display set stands alone, or builds on those before it. */
const COMPOSITION_STATE_AT = 10
const HEIGHT_AT = 5
const PALETTE_SEGMENT = 0x14

interface Cue {
  picture: Picture
  /** Seconds, where the picture itself says. */
  duration?: number
}

export async function openPictures(format: 'pgs' | 'vobsub'): Promise<Painter> {
  await load({ module_or_path: 'libbitsub_bg.wasm' })
  /** By time. */
  const packets: SubtitlePacket[] = []
  let header = ''
  let current: { packet?: SubtitlePacket; end: number; isShown?: boolean } = { end: 0 }

  /** How many packets there are up to this time. */
  function countUpTo(time: number): number {
    let [low, high] = [0, packets.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if ((packets[middle]?.time ?? 0) <= time) low = middle + 1
      else high = middle
    }
    return low
  }

  return {
    header: bytes => void (header = new TextDecoder().decode(bytes)),
    packet: packet => void packets.splice(countUpTo(packet.time), 0, packet),
    draw({ time }) {
      const count = countUpTo(time)
      const packet = packets[count - 1]
      if (packet === current.packet && time < current.end === current.isShown) return {}
      if (!packet) {
        current = { end: -Infinity, isShown: false }
        return { picture: NOTHING }
      }
      const { picture, duration } = format === 'pgs' ? decodePgs(packets.slice(0, count)) : decodeVobSub(header, packet)
      const end = packet.time + (packet.duration || (duration ?? LONGEST_CUE_SECONDS))
      current = { packet, end, isShown: time < end }
      return { picture: current.isShown ? picture : NOTHING }
    }
  }
}

/** The last of these packets. Each is segments of a type, a length and a body, which a .sup precedes with "PG" and two times. */
function decodePgs(packets: readonly SubtitlePacket[]): Cue {
  const first = packets.findLast(({ data }) => data[0] === PRESENTATION_SEGMENT && data[COMPOSITION_STATE_AT] !== 0)
  const isHd = 256 * (first?.data[HEIGHT_AT] ?? 0) + (first?.data[HEIGHT_AT + 1] ?? 0) > 576
  const chunks: Uint8Array[] = []
  for (const { data } of first ? packets.slice(packets.indexOf(first)) : []) {
    for (let at = 0, end; at + 3 <= data.length; at = end) {
      end = at + 3 + 256 * (data[at + 1] ?? 0) + (data[at + 2] ?? 0)
      chunks.push(
        Uint8Array.of(0x50, 0x47, 0, 0, 0, 0, 0, 0, 0, 0),
        data[at] === PALETTE_SEGMENT ? inJpegColours(data.slice(at, end), isHd) : data.subarray(at, end)
      )
    }
  }
  const parser = new PgsParser()
  const count = parser.parse(joinBytes(chunks))
  const frame = count > 0 ? parser.renderAtIndex(count - 1) : undefined
  parser.free()
  if (!frame) return { picture: NOTHING }
  const compositions = Array.from({ length: frame.compositionCount }, (_, index) => frame.getComposition(index))
  const picture = { width: frame.width, height: frame.height, parts: compositions.flatMap(partsOf) }
  frame.free()
  return { picture }
}

/** libbitsub reads a palette as JPEG's YCbCr, which would make white grey. A disc's has video's range, and in HD BT.709's matrix. */
function inJpegColours(segment: Uint8Array, isHd: boolean): Uint8Array {
  const [kr, kb] = isHd ? [0.2126, 0.0722] : [0.299, 0.114]
  const entries = new Uint8ClampedArray(segment.buffer)
  // An entry is its number, Y, Cr, Cb and alpha.
  for (let at = 5; at + 5 <= entries.length; at += 5) {
    const [storedY = 0, cr = 0, cb = 0] = entries.subarray(at + 1)
    const y = ((storedY - 16) * 255) / 219
    const red = y + (((cr - 128) * 255) / 112) * (1 - kr)
    const blue = y + (((cb - 128) * 255) / 112) * (1 - kb)
    const green = (y - kr * red - kb * blue) / (1 - kr - kb)
    const luma = 0.299 * red + 0.587 * green + 0.114 * blue
    entries.set([luma, 128 + (red - luma) / 1.402, 128 + (blue - luma) / 1.772], at + 1)
  }
  return segment
}

function decodeVobSub(header: string, { data }: SubtitlePacket): Cue {
  // A .sub has its subpictures in MPEG packets, and Matroska has them bare.
  const isBare = data[0] !== 0 || data[1] !== 0 || data[2] !== 1
  const length = data.length + 4
  const wrapping = Uint8Array.of(0, 0, 1, 0xbd, length >> 8, length, 0x81, 0, 0, 0x20)
  const parser = new VobSubParser()
  parser.loadFromData(`${header}\ntimestamp: 00:00:00:000, filepos: 0\n`, isBare ? joinBytes([wrapping, data]) : data)
  parser.setDebandEnabled(false)
  const { screenWidth: width, screenHeight: height } = parser
  const cue = {
    picture: { width, height, parts: partsOf(parser.renderAtIndex(0)) },
    duration: parser.getCueDuration(0) / 1000
  }
  parser.free()
  return cue
}

function partsOf(decoded: SubtitleComposition | VobSubFrame | undefined): Part[] {
  if (!decoded) return []
  const { x, y, width, height } = decoded
  const pixels = new Uint8ClampedArray(decoded.getRgba())
  decoded.free()
  return pixels.length > 0 ? [{ x, y, image: new ImageData(pixels, width, height) }] : []
}
