import type { NetworkChoice } from '../../net/local/find-networks.js'
import { routeFlags } from './client-flags.js'
import { type FlagGroup, list, toggle, value } from './flag.js'
import * as parse from './parsers.js'
import type { Settings } from './settings.js'

const interfaces = list(
  '--dlna-interface <name>',
  'meet televisions on this interface (default: any but those of VPNs and containers); may be repeated',
  parse.text
)

export const dlnaFlags = {
  dlna: toggle('--dlna', 'let any device on the local network browse and play, with no sign-in'),
  port: value('--dlna-port <port>', 'the port for --dlna (default: 8889, or any if that is busy)', parse.port),
  interfaces
}

export const castFlags = {
  // A flag that is given with no value reads as "true". The empty name fits every renderer.
  cast: value('--cast [name]', 'play on a television or another DLNA renderer', text => (text === 'true' ? '' : text)),
  interfaces
}

export const dlnaGroup: FlagGroup = { title: 'Television', flags: dlnaFlags }
export const castGroup: FlagGroup = { title: 'Television', flags: castFlags }

export function networkChoice(settings: Settings): NetworkChoice {
  return { only: settings.get(interfaces), vpn: settings.get(routeFlags.interface) }
}
