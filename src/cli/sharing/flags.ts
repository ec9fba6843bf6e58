import { KiB, MiB } from '../../common/units.js'
import type { CreateOptions } from '../../engine/index.js'
import { BadValue, list, toggle, value, type FlagGroup, type Parser } from '../flags/flag.js'
import * as parse from '../flags/parsers.js'
import type { Settings } from '../flags/settings.js'

export const torrentFlags = {
  trackers: list(
    '--tracker <url>',
    'announce to this tracker; may be repeated',
    url('http', 'https', 'udp', 'ws', 'wss')
  ),
  webSeeds: list('--web-seed <url>', 'an HTTP server that has the files too; may be repeated', url('http', 'https')),
  private: toggle('--private', 'keep the torrent off DHT, PEX and LSD'),
  format: value('--format <format>', 'v1, hybrid or v2 (default: v1)', parse.oneOf('v1', 'hybrid', 'v2')),
  pieceSize: value('--piece-size <size>', 'a power of two, such as 1MiB (default: by the size of the data)', pieceSize),
  comment: value('--comment <text>', 'a note for whoever opens the torrent', parse.text)
}

export const torrentGroup: FlagGroup = { title: 'Torrent', flags: torrentFlags }

export function createOptions(settings: Settings): CreateOptions {
  return {
    trackers: settings.get(torrentFlags.trackers),
    webSeeds: settings.get(torrentFlags.webSeeds),
    private: settings.get(torrentFlags.private),
    format: settings.get(torrentFlags.format),
    pieceLength: settings.get(torrentFlags.pieceSize),
    comment: settings.get(torrentFlags.comment)
  }
}

function url(...schemes: string[]): Parser<string> {
  return given => {
    if (URL.canParse(given) && schemes.some(scheme => given.toLowerCase().startsWith(`${scheme}://`))) return given
    throw new BadValue(`a URL that starts with ${schemes.map(scheme => `${scheme}://`).join(' or ')}`)
  }
}

function pieceSize(given: string): number {
  const bytes = parse.bytesIn(given) ?? 0
  if (bytes >= 16 * KiB && bytes <= 128 * MiB && Number.isInteger(Math.log2(bytes))) return bytes
  throw new BadValue('a power of two from 16KiB to 128MiB')
}
