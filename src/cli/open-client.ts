import { Client, type ClientOptions, type DebugEvent, type PlayheadError, type Torrent } from '../engine/index.js'
import type { Invocation } from './command.js'
import { clientOptions } from './settings/settings.js'
import { output } from './terminal/output.js'

const MAX_REMEMBERED_WARNINGS = 1000
const SLOW_CLOSE_MS = 1000

/** A client as the flags describe it, which is closed when the command ends. `--verbose` traces its torrents. */
export function openClient({ settings, defer, forceQuit }: Invocation, overrides: ClientOptions = {}): Client {
  const client = new Client({ ...clientOptions(settings), ...overrides })
  defer(async () => {
    const notice = setTimeout(
      () => output.note('Saving, and telling the trackers. Ctrl-C skips the trackers.'),
      SLOW_CLOSE_MS
    )
    await client.close({ signal: forceQuit }).finally(() => clearTimeout(notice))
  })
  if (output.verbose) client.on('torrent', trace)
  return client
}

/** Prints each warning of the client and its torrents, once. Call it before adding any. */
export function printWarnings(client: Client): void {
  const printed = new Set<string>()
  function warn({ code, message }: PlayheadError): void {
    // Dead trackers are part of nearly every torrent. They are named when they matter: while there is no peer.
    if ((code === 'TRACKER_FAILED' && !output.verbose) || printed.has(message)) return
    if (printed.size >= MAX_REMEMBERED_WARNINGS) printed.clear()
    printed.add(message)
    output.warn(message)
  }
  client.on('warning', warn).on('torrent', torrent => torrent.on('warning', warn))
}

function trace(torrent: Torrent): void {
  function log(text: string): void {
    output.say(`${(performance.now() / 1000).toFixed(3).padStart(8)} ${torrent.infoHash.slice(0, 6)} ${text}`)
  }
  torrent
    .on('debug', decision => log(describeDecision(decision)))
    .on('state', state => log(`state ${state}`))
    .on('piece', piece => log(`verified piece ${piece}`))
    .on('missedDeadline', ({ piece, lateBy }) => log(`piece ${piece} was ${Math.round(lateBy)} ms late`))
    .on('peerConnect', ({ address, transport }) => log(`peer ${address} joined over ${transport}`))
    .on('peerDisconnect', ({ address }) => log(`peer ${address} left`))
}

function describeDecision({ action, piece, offset, peer, reason }: DebugEvent): string {
  return `${action} piece ${piece}+${offset} ${action === 'request' ? 'from' : 'at'} ${peer}: ${reason}`
}
