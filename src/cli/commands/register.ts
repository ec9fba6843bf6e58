import { messageOf } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import type { Command } from '../command.js'
import { CLICK_GROUPS, clickFlags, preferredPlayer } from '../desktop/click.js'
import { clickStatus, thisDesktop } from '../desktop/registration.js'
import { ownCommand } from '../own-command.js'
import { commandLineOf } from '../players/find-player.js'
import { playerChoices, playerFlags } from '../stream/flags.js'
import { output } from '../terminal/output.js'

export const command: Command = {
  operands: {},
  groups: CLICK_GROUPS,
  examples: ['playhead register', 'playhead register --vlc', "playhead register --player 'mpv --fullscreen'"],

  async run(invocation) {
    const { settings } = invocation
    const { publicOnly, timeout } = clickFlags
    const desktop = await thisDesktop()
    const isChosen = playerChoices.some(flag => settings.has(flag))
    const player = await preferredPlayer(invocation).catch((error: unknown) => {
      // Each click looks again, so one may still be installed.
      if (isChosen) throw error
      output.warn(messageOf(error))
    })

    const toggles = [...playerChoices, publicOnly].filter(flag => flag.isToggle && settings.has(flag))
    await desktop.register(ownCommand(), [
      ...toggles.map(({ name }) => `--${name}`),
      ...(player && settings.has(playerFlags.player) ? [`--player=${commandLineOf(player)}`] : []),
      ...(settings.has(timeout) ? [`--timeout=${settings.get(timeout)}s`] : [])
    ])

    const where = !player ? 'playhead' : player.kind === 'browser' ? 'the web page' : printable(player.name)
    if ((await clickStatus()) === 'overruled') {
      output.warn('Another program is chosen in Settings > Apps > Default apps; choose playhead there.')
    } else output.note(`Magnet links and .torrent files now open in ${where}; "playhead unregister" undoes that.`)
  }
}
