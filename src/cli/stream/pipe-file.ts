import { fstatSync } from 'node:fs'
import { finished } from 'node:stream/promises'
import type { ByteRange, Torrent } from '../../engine/index.js'
import { Contents } from '../../playback/contents.js'
import { filesOf } from '../../playback/playable.js'
import type { Invocation } from '../command.js'
import { UsageError } from '../errors.js'
import { logTrouble, showStream } from '../status/show.js'
import { output } from '../terminal/output.js'
import { chooseFiles } from './choose-files.js'
import { fileFlags, pipeFlags, type Part } from './flags.js'

/** Writes the chosen file to standard output. Nothing is selected, so only the reader's window is fetched. */
export async function pipeFile(torrent: Torrent, invocation: Invocation): Promise<void> {
  const { settings, signal } = invocation
  const contents = new Contents(torrent)
  // The program at the other end of a pipe may be drawing on this terminal itself.
  const status = output.isLive && fstatSync(1).isFile() ? showStream(contents, invocation, 'Ctrl-C stops.') : undefined
  if (!status) logTrouble(torrent, invocation)

  const { main, selected } = await chooseFiles(contents, invocation)
  if (selected.length > filesOf(torrent, main).length && settings.has(fileFlags.select)) {
    throw new UsageError(`--stdout writes one file, and --select matches ${selected.length}; narrow it down.`)
  }
  status?.follow(main)

  const stream = main.createReadStream({ ...byteRange(settings.get(pipeFlags.range), main.length), signal })
  stream.pipe(process.stdout)
  await finished(stream)
}

function byteRange(part: Part | undefined, length: number): ByteRange {
  if (!part) return {}
  if ('suffix' in part) return { start: Math.max(0, length - part.suffix) }
  if (part.first < length) return { start: part.first, end: Math.min(part.last, length - 1) }
  throw new UsageError(`--range starts at byte ${part.first}, but the file has only ${length}; choose an earlier one.`)
}
