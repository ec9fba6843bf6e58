// Telling the desktop that playhead opens magnet links and .torrent files, for this user.
import { PlayheadError } from '../../common/errors.js'
import { ownCommand } from '../own-command.js'

/** `outdated`: a click runs another copy of playhead, which may be gone. `overruled`: another program comes first. */
export type ClickStatus = 'registered' | 'outdated' | 'overruled' | 'unregistered' | 'unsupported'

export interface Desktop {
  /** `program` is what starts playhead, and `flags` are for its `open` command. */
  register(program: readonly string[], flags: readonly string[]): Promise<void>
  /** Gives whether there was anything to undo. */
  unregister(): Promise<boolean>
  status(program: readonly string[]): Promise<ClickStatus>
}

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
