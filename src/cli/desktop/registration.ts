// Telling the desktop that playhead opens magnet links and .torrent files, for this user.
import { PlayheadError } from '../../common/errors.js'
import { ownCommand } from '../own-command.js'
import type { ClickStatus, Desktop } from './desktop.js'

export async function thisDesktop(): Promise<Desktop> {
  if (process.platform === 'darwin') {
    throw new PlayheadError(
      'UNSUPPORTED',
      'Clicks are not supported on macOS, which gives links only to app bundles; copy the link and run ' +
        'playhead open "$(pbpaste)", or paste it into the page of "playhead serve".'
    )
  }
  return process.platform === 'win32' ? (await import('./windows.js')).windows : (await import('./xdg.js')).xdg
}

export async function clickStatus(): Promise<ClickStatus> {
  return process.platform === 'darwin' ? 'unsupported' : (await thisDesktop()).status(ownCommand())
}
