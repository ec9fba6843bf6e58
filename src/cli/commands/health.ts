import { PlayheadError } from '../../common/errors.js'
import { isObject } from '../../common/guards.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { findDaemon } from '../daemon/address.js'
import { openClient } from '../open-client.js'
import { output } from '../terminal/output.js'

const ANSWER_TIMEOUT_MS = 10_000

export const command: Command = {
  operands: {},
  groups: [{ title: 'Health', flags: { stateDir: SETTINGS.stateDir } }],
  configured: [SETTINGS.stateDir],
  examples: ['playhead health', 'playhead health --state-dir /var/lib/playhead'],

  async run(invocation) {
    const client = openClient(invocation)
    const daemon = await findDaemon(client)
    if (!daemon) {
      const message = `No daemon is serving from ${client.stateDir}; start "playhead serve", or give its --state-dir.`
      throw new PlayheadError('NOT_FOUND', message)
    }

    await daemon.call('GET health', isObject, AbortSignal.timeout(ANSWER_TIMEOUT_MS))
    output.print(`The daemon at ${daemon.url} answers.`)
  }
}
