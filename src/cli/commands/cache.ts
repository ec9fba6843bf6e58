import { printable } from '../../common/printable.js'
import { formatBytes } from '../../common/units.js'
import { PlayheadError } from '../../engine/index.js'
import { toggle } from '../../settings/entry.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { openClient, printWarnings } from '../open-client.js'
import { output } from '../terminal/output.js'
import { count, localTime } from '../terminal/text.js'

const clear = toggle('--clear', 'delete every cached torrent that is not in use')
const json = toggle('--json', 'print JSON, for programs')
const { cacheSize, stateDir } = SETTINGS

export const command: Command = {
  operands: {},
  groups: [{ title: 'Cache', flags: { clear, json, stateDir } }, { flags: { cacheSize } }],
  configured: [stateDir],
  examples: ['playhead cache', 'playhead cache --clear'],

  async run(invocation) {
    const { settings } = invocation
    const client = openClient(invocation)
    printWarnings(client)
    const { cache, history } = client.stored
    if (settings.get(clear)) await cache.clear()

    const torrents = []
    for (const cached of (await cache.list()).reverse())
      torrents.push({ name: (await history.infoOf(cached.infoHash))?.name ?? cached.infoHash, ...cached })
    const bytes = torrents.reduce((sum, torrent) => sum + torrent.bytes, 0)
    if (settings.get(json))
      output.print(JSON.stringify({ dir: cache.path, limit: cache.limit, bytes, torrents }, null, 2))
    else {
      for (const { name, bytes, usedAt, isInUse } of torrents)
        output.print(
          `${formatBytes(bytes).padStart(9)}  ${(isInUse ? 'in use' : localTime(usedAt)).padEnd(16)}  ${printable(name)}`
        )
      const total = `${formatBytes(bytes)} of ${formatBytes(cache.limit)}`
      output.print(`${count(torrents.length, 'torrent')}, ${total}, in ${printable(cache.path)}`)
    }
    if (settings.get(clear) && torrents.some(({ isInUse }) => !isInUse))
      throw new PlayheadError(
        'DISK_FAILED',
        'Some of the cache could not be deleted; check who may write to its folder.'
      )
  }
}
