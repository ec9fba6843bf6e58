import { PlayheadError } from '../common/errors.js'
import type { NetworkOptions } from './types.js'

/** Turns off whatever could not obey the proxy or the interface, and says so in one warning. */
export function withinRoute(options: NetworkOptions): NetworkOptions {
  const { net, warn } = options
  if (net.isDirect) return options
  const off = Object.entries({
    uTP: options.utp,
    WebRTC: options.webRtc,
    'local discovery': options.lsd,
    'port mapping': options.portMapping,
    'incoming connections': net.isProxied,
    'the DHT': !net.hasUdp && options.dht,
    'UDP trackers': !net.hasUdp
  }).flatMap(([name, wasOn]) => (wasOn ? name : []))
  if (off.length > 0) {
    const way = net.isProxied ? 'go through the proxy' : 'be held to the interface'
    warn(new PlayheadError('TRANSPORT_OFF', `Turned off, since they cannot ${way}: ${off.join(', ')}.`))
  }
  return { ...options, utp: false, webRtc: false, lsd: false, portMapping: false }
}
