import { existsSync, statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { type Client, PlayheadError, type Torrent } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { output } from '../terminal/output.js'
import { showProgress } from '../terminal/progress-bar.js'
import { percent } from '../terminal/text.js'
import { torrentFlags, withHashingProgress } from './flags.js'

/** Checks every operand before any is hashed, so that a typo fails early. */
export function checkOperands({ operands, settings }: Invocation): void {
  for (const operand of operands) {
    if (existsSync(operand)) continue
    if (/^(magnet:|https?:\/\/)/i.test(operand)) {
      throw new UsageError('seed takes files, folders and .torrent files, not links; use "playhead serve" for a link.')
    }
    throw new PlayheadError('NOT_FOUND', `"${operand}" does not exist; name a file, a folder or a .torrent file.`)
  }
  const { webSeeds, private: isPrivate, format, pieceSize, comment } = torrentFlags
  const unused = [webSeeds, isPrivate, format, pieceSize, comment].find(flag => settings.has(flag))
  if (unused && operands.every(isTorrentFile)) {
    throw new UsageError(`--${unused.name} cannot change an existing .torrent; leave it out, or seed the data's path.`)
  }
}

/** Resolves when the data has been hashed. It is hashed only once. */
export function startSeeding(client: Client, operand: string, invocation: Invocation): Promise<Torrent> {
  const path = resolve(operand)
  if (isTorrentFile(path)) return seedTorrentFile(client, path, invocation)
  const peers = invocation.settings.get(SETTINGS.peers)
  return withHashingProgress(path, invocation, options => client.seed(path, { ...options, peers }))
}

function isTorrentFile(path: string): boolean {
  return /\.torrent$/i.test(path) && !statSync(path, { throwIfNoEntry: false })?.isDirectory()
}

async function seedTorrentFile(client: Client, path: string, { settings, signal }: Invocation): Promise<Torrent> {
  const dir = settings.get(SETTINGS.dir) ?? process.cwd()
  const sources = { peers: settings.get(SETTINGS.peers), trackers: settings.get(torrentFlags.trackers) }
  const torrent = await client.open(path, { ...sources, dir, readOnly: true, signal })
  const total = torrent.info?.length ?? 0
  const hide = showProgress(() => ({
    label: `Checking ${torrent.name}`,
    done: (torrent.stats().checked ?? 0) * total,
    total
  }))
  await torrent.ready({ signal }).finally(hide)

  const { verifiedBytes, wantedBytes, progress } = torrent.stats()
  const expected = join(dir, torrent.files[0]?.path.split('/')[0] ?? '')
  if (verifiedBytes === 0) {
    const fault = existsSync(expected) ? 'does not match the torrent' : 'does not exist'
    await torrent.remove()
    throw new PlayheadError('NOT_FOUND', `${expected} ${fault}; name the folder that holds the data with --dir.`)
  }
  if (verifiedBytes < wantedBytes) {
    output.warn(`Only ${percent(progress)} of ${expected} matches the torrent; the rest is not offered.`)
  }
  return torrent
}
