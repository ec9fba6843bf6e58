import { basename } from 'node:path'
import type { CreateOptions } from '../../engine/index.js'
import type { Invocation } from '../command.js'
import { output } from '../terminal/output.js'
import { showProgress } from '../terminal/progress-bar.js'
import { createOptions, torrentFlags } from './flags.js'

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
  return hash({ ...createOptions(settings), signal, onProgress }).finally(hide)
}
