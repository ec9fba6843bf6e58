import type { ClickStatus } from '../desktop/desktop.js'
import { clickStatus } from '../desktop/registration.js'
import type { Check, Result } from './finding.js'

const REGISTER = 'Run "playhead register".'

const RESULTS: Record<ClickStatus, Result | undefined> = {
  registered: { status: 'ok', summary: 'Magnet links and .torrent files open in playhead.' },
  unregistered: { status: 'warning', summary: 'Magnet links do not open in playhead.', advice: REGISTER },
  outdated: { status: 'warning', summary: 'Magnet links go to another copy of playhead.', advice: REGISTER },
  overruled: {
    status: 'warning',
    summary: 'Another program comes before playhead.',
    advice: process.platform === 'win32' ? 'Choose playhead in Settings, under Default apps.' : REGISTER
  },
  unsupported: undefined
}

export const clicks: Check = { name: 'clicks', ifSilent: REGISTER, run: async () => RESULTS[await clickStatus()] }
