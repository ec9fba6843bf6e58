import { setMaxListeners } from 'node:events'
import * as kind from '../../common/kinds.js'
import { PlayheadError, type Torrent } from '../../engine/index.js'
import { value } from '../../settings/entry.js'
import { GROUPS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { openClient, printWarnings } from '../open-client.js'
import { torrentGroup } from '../sharing/flags.js'
import { type Goal, goalReached } from '../sharing/goal.js'
import { showSeeding, uploadedSoFar } from '../sharing/seeding-status.js'
import { checkOperands, startSeeding } from '../sharing/start-seeding.js'
import { output } from '../terminal/output.js'

const goalFlags = {
  ratio: value('--ratio <number>', 'stop a torrent when this many times its size has been uploaded', kind.amount),
  seedTime: value('--seed-time <time>', 'stop a torrent after this long, such as 30m or 7d', kind.duration)
}

export const command: Command = {
  operands: { '<path...>': 'files and folders to share, or .torrent files whose data is in --dir' },
  groups: [{ title: 'Stopping', flags: goalFlags }, torrentGroup, GROUPS.storage, GROUPS.network],
  examples: [
    'playhead seed Holiday/ talk.mp4                 two torrents; prints their magnet links',
    'playhead seed *.torrent --dir ~/Downloads --ratio 2'
  ],

  async run(invocation) {
    const { settings, signal } = invocation
    const stopped = invocation.runsUntilStopped()
    checkOperands(invocation)
    const goal = { ratio: settings.get(goalFlags.ratio), seconds: settings.get(goalFlags.seedTime) }
    if (goal.ratio === 0 || goal.seconds === 0) {
      output.warn('A ratio or a seed time of 0 stops seeding at once; for no limit, leave the flag out.')
    }
    const client = openClient(invocation)
    printWarnings(client)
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
      if (!seeding.has(torrent)) seeding.set(torrent, seedUntil(goal, torrent, signal))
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

async function seedUntil(goal: Goal, torrent: Torrent, signal: AbortSignal): Promise<void> {
  const reason = await goalReached(torrent, goal, signal)
  output.note(`Stopped ${torrent.name}, as ${reason}: ${uploadedSoFar(torrent)}.`)
  await torrent.remove()
}
