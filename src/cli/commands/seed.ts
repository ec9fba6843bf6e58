import { once, setMaxListeners } from 'node:events'
import { formatDuration } from '../../common/units.js'
import { PlayheadError, type Torrent } from '../../engine/index.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command, Invocation } from '../command.js'
import { openClient, printWarnings } from '../open-client.js'
import { torrentGroup } from '../sharing/flags.js'
import { showSeeding, uploadedSoFar } from '../sharing/seeding-status.js'
import { checkOperands, startSeeding } from '../sharing/start-seeding.js'
import { output } from '../terminal/output.js'

const limitFlags = {
  seedRatio: { ...SETTINGS.seedRatio, help: 'stop a torrent when this many times its size has been uploaded' },
  seedTime: { ...SETTINGS.seedTime, help: 'stop a torrent after this long, such as 30m or 7d' }
}

export const command: Command = {
  operands: { '<path...>': 'files and folders to share, or .torrent files whose data is in --dir' },
  groups: [{ title: 'Stopping', flags: limitFlags }, torrentGroup, GROUPS.storage, GROUPS.network],
  examples: [
    'playhead seed Holiday/ talk.mp4                 two torrents; prints their magnet links',
    'playhead seed *.torrent --dir ~/Downloads --ratio 2'
  ],

  async run(invocation) {
    const { signal } = invocation
    const stopped = invocation.runsUntilStopped()
    checkOperands(invocation)
    const client = openClient(invocation)
    printWarnings(client)
    // Apart from the daemon's, so that both can run at once.
    await client.listen('seed-port.json')
    // Each torrent adds an abort listener.
    setMaxListeners(0, signal)

    const seeding = new Map<Torrent, Promise<void>>()
    for (const [place, operand] of invocation.operands.entries()) {
      const torrent = await startSeeding(client, operand, invocation).catch((error: unknown) => {
        // With nothing to seed, the command fails with the last error.
        const isLastHope = seeding.size === 0 && place === invocation.operands.length - 1
        if (isLastHope || signal.aborted || !isAboutData(error)) throw error
        output.warn(`Not seeding ${operand}: ${error.message}`)
      })
      if (!torrent) continue
      output.print(torrent.magnet)
      if (!seeding.has(torrent)) seeding.set(torrent, seedToLimit(torrent, invocation))
    }
    const { peerPort } = client.stats()
    output.note(peerPort ? `Seeding on port ${peerPort}.` : 'Seeding, only to peers that can be dialled.')
    showSeeding(client, invocation)
    await Promise.race([stopped, Promise.all(seeding.values())])
  }
}

/** Whether a failure concerns one operand alone, unlike a port that is in use. */
function isAboutData(error: unknown): error is PlayheadError {
  const codes = ['NOT_FOUND', 'INVALID_TORRENT', 'UNSUPPORTED', 'LIMIT_EXCEEDED', 'DATA_CHANGED', 'DISK_FAILED']
  return error instanceof PlayheadError && codes.includes(error.code)
}

async function seedToLimit(torrent: Torrent, { settings, signal }: Invocation): Promise<void> {
  const [seedRatio, seedTime] = [settings.get(SETTINGS.seedRatio), settings.get(SETTINGS.seedTime)]
  // As limits of its own, they also stop a torrent whose data is only partly there.
  torrent.setSeedLimits({ seedRatio, seedTime })
  while (!torrent.finished) await once(torrent, 'state', { signal })

  const isTime = torrent.activity().secondsSeeding >= seedTime
  const reason = isTime ? `it has been seeded for ${formatDuration(seedTime)}` : `the ratio has reached ${seedRatio}`
  output.note(`Stopped ${torrent.name}, as ${reason}: ${uploadedSoFar(torrent)}.`)
  await torrent.remove()
}
