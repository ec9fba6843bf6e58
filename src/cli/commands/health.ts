import { messageOf, PlayheadError } from '../../common/errors.js'
import { statusOf } from '../../net/local/status-of.js'
import { SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import { findAddress } from '../daemon/address.js'
import { openClient } from '../open-client.js'
import { output } from '../terminal/output.js'

const ANSWER_TIMEOUT_S = 10

export const command: Command = {
  operands: {},
  groups: [{ title: 'Health', flags: { stateDir: SETTINGS.stateDir } }],
  configured: [SETTINGS.stateDir],
  examples: ['playhead health', 'playhead health --state-dir /var/lib/playhead'],

  async run(invocation) {
    const client = openClient(invocation)
    const { url, host } = (await findAddress(client)) ?? {}
    if (url === undefined) {
      const message = `No daemon is serving from ${client.stateDir}; start "playhead serve", or give its --state-dir.`
      throw new PlayheadError('NOT_FOUND', message)
    }

    const route = new URL('health', url)
    const timeout = AbortSignal.timeout(1000 * ANSWER_TIMEOUT_S)
    const problem = await statusOf(route, host ?? route.hostname, timeout).then(
      status => (status === 200 ? undefined : `answers with status ${status}`),
      (error: unknown) =>
        timeout.aborted ? `gives no answer in ${ANSWER_TIMEOUT_S} s` : `cannot be reached (${messageOf(error)})`
    )
    if (problem) throw new PlayheadError('NETWORK', `The daemon at ${url} ${problem}; see its log.`)
    output.print(`The daemon at ${url} answers.`)
  }
}
