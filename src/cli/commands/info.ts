import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import type { TorrentInfo } from '../../engine/index.js'
import { toggle } from '../../settings/entry.js'
import { GROUPS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { fileLines, inspect } from '../inspect.js'
import { output } from '../terminal/output.js'
import { count } from '../terminal/text.js'
import { TORRENT_OPERAND, torrentSource } from '../torrent-operand.js'

const json = toggle('--json', 'print JSON, for programs')

export const command: Command = {
  operands: TORRENT_OPERAND,
  groups: [{ title: 'Output', flags: { json } }, GROUPS.storage, GROUPS.network],
  examples: [
    'playhead info film.torrent                       uses no network',
    "playhead info 'magnet:?xt=urn:btih:...' --json   asks peers for the metadata"
  ],

  async run(invocation) {
    const info = await inspect(await torrentSource(invocation.operands[0] ?? ''), invocation)
    output.print(invocation.settings.get(json) ? JSON.stringify(info, null, 2) : summary(info).join('\n'))
  }
}

function summary(info: TorrentInfo): string[] {
  const facts: Record<string, string | string[] | undefined> = {
    Name: info.name,
    'Info hash': info.infoHash,
    'v2 hash': info.infoHashV2,
    Size: `${formatBytes(info.length)} in ${count(info.files.length, 'file')}`,
    Pieces: `${info.pieceCount} of ${formatBytes(info.pieceLength)}`,
    Private: info.private ? 'yes' : 'no',
    Comment: info.comment,
    Trackers: info.trackers,
    'Web seeds': info.webSeeds,
    Magnet: info.magnet
  }
  const lines = Object.entries(facts).flatMap(([label, values = []]) =>
    [values].flat().map((text, row) => (row === 0 ? label : '').padEnd(11) + printable(text))
  )
  return [...lines, '', ...fileLines(info.files)]
}
