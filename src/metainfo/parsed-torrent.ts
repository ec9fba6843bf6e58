import { createHash } from 'node:crypto'
import { PlayheadError } from '../common/errors.js'
import { either, isIndex, isString, listOf, optional, shaped } from '../common/guards.js'
import { encodeTorrentFile } from './encode.js'
import { formatMagnet, percentDecode } from './magnet.js'

type Texts = string | readonly string[]

/** What the `parse-torrent` package returns for a magnet link or a .torrent, as far as playhead reads it. */
export interface ParsedTorrent {
  infoHash?: string | undefined
  infoHashV2?: string | undefined
  name?: Texts | undefined
  announce?: Texts | undefined
  urlList?: Texts | undefined
  /** Of a .torrent: its bencoded info dictionary, and its comment. */
  infoBuffer?: Uint8Array | undefined
  comment?: string | undefined
  /** Of a link: its `x.pe`, `xs` and `so`. */
  peerAddresses?: Texts | undefined
  xs?: Texts | undefined
  so?: Texts | readonly (number | readonly number[])[] | undefined
}

const isTexts = either(isString, listOf(isString))

const hasItsShape = shaped<ParsedTorrent>({
  infoHash: optional(isString),
  infoHashV2: optional(isString),
  name: optional(isTexts),
  announce: optional(isTexts),
  urlList: optional(isTexts),
  infoBuffer: optional(value => value instanceof Uint8Array),
  comment: optional(isString),
  peerAddresses: optional(isTexts),
  xs: optional(isTexts),
  so: optional(either(isTexts, listOf(either(isIndex, listOf(isIndex)))))
})

export function isParsedTorrent(value: unknown): value is ParsedTorrent {
  return hasItsShape(value) && Boolean(value.infoHash ?? value.infoHashV2)
}

/** The link or the .torrent that it stands for, so that our own parser checks it like any other. */
export function linkOrFileOf(parsed: ParsedTorrent): string | Uint8Array {
  const { infoHash, infoHashV2, infoBuffer, comment } = parsed
  const trackers = allOf(parsed.announce)
  const webSeeds = allOf(parsed.urlList)
  if (infoBuffer) {
    if (infoHash && infoHash.toLowerCase() !== createHash('sha1').update(infoBuffer).digest('hex')) {
      throw new PlayheadError('INVALID_TORRENT', 'Its infoHash is not the hash of its infoBuffer; parse it again.')
    }
    return encodeTorrentFile({ infoBytes: infoBuffer, trackers, webSeeds, comment })
  }

  const escaped = (text: string): string => new URLSearchParams({ text }).toString().slice('text='.length)
  const hashes = { infoHash: infoHash && escaped(infoHash), infoHashV2: infoHashV2 && escaped(infoHashV2) }
  return [
    formatMagnet({ ...hashes, name: allOf(parsed.name)[0], trackers, webSeeds }),
    // parse-torrent leaves these as the link spelt them.
    ...allOf(parsed.peerAddresses).map(address => `x.pe=${escaped(percentDecode(address))}`),
    ...allOf(parsed.xs).map(url => `xs=${escaped(url)}`),
    ...(parsed.so === undefined ? [] : [`so=${escaped([parsed.so].flat(2).join())}`])
  ].join('&')
}

function allOf(texts: Texts = []): readonly string[] {
  return typeof texts === 'string' ? [texts] : texts
}
