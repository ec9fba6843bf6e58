import { join } from 'node:path'
import { printable } from '../../common/printable.js'
import { formatBytes, formatDuration } from '../../common/units.js'
import type { Torrent, TorrentFile } from '../../engine/index.js'
import type { Command } from '../command.js'
import { addOptions, fetchFlags, networkGroup, storageFlags, storageGroup } from '../flags/client-flags.js'
import { value } from '../flags/flag.js'
import { duration } from '../flags/parsers.js'
import { openClient, printWarnings } from '../open-client.js'
import { selectFiles } from '../selection.js'
import { fileFlags } from '../stream/flags.js'
import { untilIdle } from '../stream/until.js'
import { output } from '../terminal/output.js'
import { rejectWhenStalled } from '../timed-out.js'
import { TORRENT_OPERAND, torrentSource } from '../torrent-operand.js'

const timeout = value('--timeout <time>', 'give up, with status 3, after this long without any data', duration)

export const command: Command = {
  operands: TORRENT_OPERAND,
  groups: [
    { title: 'Fetching', flags: { select: fileFlags.select, order: fetchFlags.order, timeout } },
    storageGroup,
    networkGroup
  ],
  examples: [
    "playhead download 'magnet:?xt=urn:btih:...'",
    "playhead download season.torrent --select '*E0[1-3]*' --dir ~/Videos"
  ],

  async run(invocation) {
    const { settings, signal } = invocation
    const source = await torrentSource(invocation.operands[0] ?? '')
    const dir = settings.get(storageFlags.dir) ?? process.cwd()
    const patterns = settings.get(fileFlags.select)

    const client = openClient(invocation, { dir })
    printWarnings(client)
    const select = patterns.length > 0 ? 'none' : undefined
    const torrent = await client.open(source, { ...addOptions(settings), select, signal })
    await untilIdle()
    const { showDownload } = await import('../status/show.js')
    const hide = showDownload(torrent, invocation)

    const fetchAll = async (): Promise<void> => {
      await torrent.ready({ signal })
      if (patterns.length > 0) torrent.select((await selectFiles(torrent.files, patterns)).map(file => file.index))
      await torrent.done({ signal })
    }
    const seconds = settings.get(timeout)
    await Promise.race([fetchAll(), ...(seconds ? [rejectWhenStalled(torrent, seconds, signal)] : [])])
    hide()

    output.note(summary(torrent))
    output.print(printable(join(dir, commonPath(torrent.files.filter(file => file.priority > 0)))))
  }
}

function summary(torrent: Torrent): string {
  const { wantedBytes, downloaded } = torrent.stats()
  const size = formatBytes(wantedBytes)
  if (downloaded === 0) return `All ${size} of ${torrent.name} was already there.`
  return `Downloaded ${size} of ${torrent.name} in ${formatDuration(Math.max(1, process.uptime()))}.`
}

/** The file if there is one, and otherwise the torrent's folder. */
function commonPath(files: readonly TorrentFile[]): string {
  const path = files[0]?.path ?? ''
  return files.length === 1 ? path : path.replace(/\/.*/s, '')
}
