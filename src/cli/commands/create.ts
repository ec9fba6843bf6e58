import { resolve } from 'node:path'
import * as kind from '../../common/kinds.js'
import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import { createTorrent } from '../../engine/index.js'
import { value } from '../../settings/entry.js'
import type { Command } from '../command.js'
import { UsageError } from '../errors.js'
import { Destination } from '../sharing/destination.js'
import { torrentFlags, withHashingProgress } from '../sharing/flags.js'
import { output } from '../terminal/output.js'
import { count } from '../terminal/text.js'

const outputFile = value('-o, --output <file>', 'where to write the torrent (default: <name>.torrent)', kind.path)

export const command: Command = {
  operands: { '<path>': 'the file or folder to make a torrent of' },
  groups: [{ title: 'Torrent', flags: { outputFile, ...torrentFlags } }],
  examples: [
    'playhead create Holiday/',
    'playhead create film.mkv --tracker udp://tracker.example:6969 --private --output ~/film.torrent'
  ],

  async run(invocation) {
    if (!invocation.operands[0]) throw new UsageError('The path is empty; name a file or folder.')
    const path = resolve(invocation.operands[0])
    const destination = await Destination.choose(path, invocation.settings.get(outputFile))
    const { torrentFile, magnet, info } = await withHashingProgress(path, invocation, options =>
      createTorrent(path, options)
    )
    await destination.write(torrentFile)

    const size = `${formatBytes(info.length)} in ${count(info.files.length, 'file')}`
    const pieces = `${count(info.pieceCount, 'piece')} of ${formatBytes(info.pieceLength)}`
    output.note(`Wrote ${printable(destination.path)}: ${size}, ${pieces}.`)
    output.print(magnet)
  }
}
