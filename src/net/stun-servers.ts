import { withTimeout } from '../common/on-abort.js'
import type { Net } from './net.js'

const PUBLIC_STUN_SERVERS = ['stun:stun.l.google.com:19302', 'stun:global.stun.twilio.com:3478']
const SERVER_NAME = /(?<=^(?:stun|turn):(?:\/\/)?(?:.*@)?)[\w.-]+(?=(?::\d+)?(?:\?.*)?$)/
const TIMEOUT_MS = 1000

/** Puts addresses in place of names, which libdatachannel would look up by itself. A name that has none is left out. */
export async function resolveIceServers(
  net: Net,
  urls: readonly string[] | undefined,
  signal: AbortSignal
): Promise<string[]> {
  const resolving = (urls ?? PUBLIC_STUN_SERVERS).map(async url => {
    const [name] = SERVER_NAME.exec(url) ?? []
    if (name === undefined) return [url]
    const lookup = withTimeout(TIMEOUT_MS, signal, either => net.lookup(name, { signal: either, family: 4 }))
    return (await lookup.catch(() => [])).slice(0, 1).map(address => url.replace(SERVER_NAME, address))
  })
  return (await Promise.all(resolving)).flat()
}
