import type { Command } from '../command.js'
import { thisDesktop } from '../desktop/registration.js'
import { output } from '../terminal/output.js'

export const command: Command = {
  operands: {},
  groups: [],
  examples: ['playhead unregister'],

  async run() {
    const wasRegistered = await (await thisDesktop()).unregister()
    output.note(
      wasRegistered
        ? 'Magnet links and .torrent files open as they did before.'
        : 'playhead was not registered, so nothing has changed.'
    )
  }
}
