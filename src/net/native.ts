// The two transports that need native code. Their packages are optional, and playhead goes on without them.
import type { PeerConnection } from 'node-datachannel'
import type Utp from 'utp-native'
import { PlayheadError } from '../common/errors.js'

type Warn = (warning: PlayheadError) => void

export function loadUtp(warn: Warn): Promise<typeof Utp | undefined> {
  return import('utp-native').then(module => module.default, warnMissing('uTP', 'utp-native', warn))
}

export function loadWebRtc(warn: Warn): Promise<typeof PeerConnection | undefined> {
  return import('node-datachannel').then(
    module => module.PeerConnection,
    warnMissing('WebRTC', 'node-datachannel', warn)
  )
}

function warnMissing(transport: string, module: string, warn: Warn): (cause: unknown) => undefined {
  const message = `${transport} is off because ${module} could not be loaded; reinstall playhead with its optional packages and their install scripts to get it.`
  return cause => {
    warn(new PlayheadError('TRANSPORT_MISSING', message, { cause }))
  }
}
