import { basename } from 'node:path'
import * as kind from '../../common/kinds.js'
import { KiB, MiB } from '../../common/units.js'
import type { CreateOptions } from '../../engine/index.js'
import { type FlagGroup, list, toggle, value } from '../../settings/entry.js'
import type { Invocation } from '../command.js'
import { output } from '../terminal/output.js'
import { showProgress } from '../terminal/progress-bar.js'

const pieceSize = {
  ...kind.numberThat(
    'a power of two from 16KiB to 128MiB',
    bytes => bytes >= 16 * KiB && bytes <= 128 * MiB && Number.isInteger(Math.log2(bytes))
  ),
  fromText: kind.bytesIn
}

export const torrentFlags = {
  trackers: list('--tracker <url>', 'announce to this tracker', url('http', 'https', 'udp', 'ws', 'wss')),
  webSeeds: list('--web-seed <url>', 'an HTTP server that has the files too', url('http', 'https')),
  private: toggle('--private', 'keep the torrent off DHT, PEX and LSD'),
  format: value('--format <format>', 'v1, hybrid or v2 (default: v1)', kind.oneOf('v1', 'hybrid', 'v2')),
  pieceSize: value('--piece-size <size>', 'a power of two, such as 1MiB (default: by the size of the data)', pieceSize),
  comment: value('--comment <text>', 'a note for whoever opens the torrent', kind.text)
}

export const torrentGroup: FlagGroup = { title: 'Torrent', flags: torrentFlags }

/** Runs `hash` with the options that the flags give, under a progress bar. */
export async function withHashingProgress<T>(
  path: string,
  { settings, signal }: Invocation,
  hash: (options: CreateOptions) => Promise<T>
): Promise<T> {
  if (settings.get(torrentFlags.private) && !settings.has(torrentFlags.trackers)) {
    output.warn('Peers cannot find a private torrent that has no tracker; add one with --tracker.')
  }
  const progress = { label: `Hashing ${basename(path)}`, done: 0, total: 0 }
  const hide = showProgress(() => progress)
  const onProgress = (done: number, total: number): void => void Object.assign(progress, { done, total })
  return hash({
    trackers: settings.get(torrentFlags.trackers),
    webSeeds: settings.get(torrentFlags.webSeeds),
    private: settings.get(torrentFlags.private),
    format: settings.get(torrentFlags.format),
    pieceLength: settings.get(torrentFlags.pieceSize),
    comment: settings.get(torrentFlags.comment),
    signal,
    onProgress
  }).finally(hide)
}

function url(...schemes: string[]): kind.Kind<string> {
  const starts = schemes.map(scheme => `${scheme}://`)
  return kind.textThat(
    `a URL that starts with ${starts.join(' or ')}`,
    text => URL.canParse(text) && starts.some(start => text.toLowerCase().startsWith(start))
  )
}
