import { setTimeout as sleep } from 'node:timers/promises'
import type { Offer } from '../../app/cast/offer.js'
import type { CastConnection, TargetStatus } from '../../app/cast/target.js'
import { formatTime } from '../../common/clock-time.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { withTimeout } from '../../common/on-abort.js'
import { castAddress } from '../../http/local-listener.js'
import { foreignText, reasonOf } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import { didl, filmUrl, item } from './didl.js'
import { findOffered, type MediaContext } from './media-routes.js'
import { quirksFor } from './quirks.js'
import { CAST_ROUTES, listen } from './routes.js'
import { type Arguments, faultIn, readSoap, soapMessage, type UpnpError } from '../../net/upnp/soap.js'
import { productTokens } from '../../net/upnp/ssdp.js'
import { MAX_XML_BYTES, XML_TYPE, type XmlNode } from '../../net/upnp/xml.js'

/** A set may open the film, or ask its viewer for leave, before it answers a command. */
const ANSWER_TIMEOUT_MS = { command: 30_000, question: 4000 }
/** A set refuses commands while it opens or leaves a film. So each is sent again, this many times at most. */
const RETRIES = { load: 40, control: 8 }
const RETRY_MS = 250
/** The errors that a second try would only meet again: about the action, its arguments or the film. */
const LASTING_FAULTS = [401, 402, 704, 710, 711, 714, 716]

/** AVTransport's errors that a viewer can act on. */
const REFUSALS: Partial<Record<number, string>> = {
  701: 'it cannot do that just now',
  704: 'it does not play that format',
  705: 'it is locked',
  710: 'it cannot seek by time',
  711: 'it cannot seek there',
  714: 'it does not play that format',
  715: 'it is busy',
  716: 'it could not fetch it; a firewall on this machine may be in the way'
}

/** Any other, such as TRANSITIONING, is on the way to one of these. */
const STATES = new Map<string, TargetStatus['state']>([
  ['PLAYING', 'playing'],
  ['PAUSED_PLAYBACK', 'paused'],
  ['STOPPED', 'stopped'],
  ['NO_MEDIA_PRESENT', 'stopped']
])

interface RemoteService {
  /** The name of the device that has it. */
  readonly device: string
  readonly network: LocalNetwork
  readonly type: string
  readonly control: URL
}

class LastingRefusal extends PlayheadError {}

/** Drives a renderer through its AVTransport service, and serves it each film at an address that cannot be guessed. */
export async function connect(
  transport: RemoteService,
  connections: RemoteService | undefined,
  signal: AbortSignal,
  warn: (warning: PlayheadError) => void
): Promise<CastConnection> {
  const protocols = connections && (await call(connections, 'GetProtocolInfo', {}, signal).catch(() => undefined))
  const types = (protocols?.field('Sink').toLowerCase().split(',') ?? []).flatMap(
    protocol => protocol.split(':')[2] ?? []
  )
  const quirks = quirksFor(types)
  let offer: Offer | undefined

  const listener = await listen<MediaContext>({
    network: transport.network,
    ...castAddress(),
    routes: CAST_ROUTES,
    context: { find: request => offer && findOffered(request, offer, quirks) },
    warn
  })
  const { root } = listener

  const ask = (action: string, until = signal): Promise<XmlNode> => call(transport, action, { InstanceID: 0 }, until)
  const stop = (until: AbortSignal): Promise<unknown> => ask('Stop', until).catch(() => undefined)
  const play = (retries?: number): Promise<void> =>
    command('Play', { Speed: 1 }, 'to play', { retries, aim: 'playing' })

  /** A refusal is none if the set is in the state that is the `aim`, as one that starts by itself is. */
  async function command(
    action: string,
    values: Arguments,
    what: string,
    { retries = RETRIES.control, aim }: { retries?: number; aim?: TargetStatus['state'] } = {}
  ): Promise<void> {
    for (let left = retries; ;) {
      try {
        await call(transport, action, { InstanceID: 0, ...values }, signal, what)
        return
      } catch (error) {
        const info = await ask('GetTransportInfo').catch(() => undefined)
        if (info && stateIn(info) === aim) return
        // One that waits for the swarm is not to blame.
        if (!offer?.isStarved) left--
        if (!info || error instanceof LastingRefusal || left < 0) throw error
      }
      await sleep(RETRY_MS, undefined, { signal })
    }
  }

  async function load(next: Offer): Promise<void> {
    // Many refuse a new film while they play another.
    await stop(signal)
    const { film, duration } = (offer = next)
    const CurrentURIMetaData = didl([item(film, duration, { root, quirks })])
    const values = { CurrentURI: filmUrl(root, film), CurrentURIMetaData }
    await command('SetAVTransportURI', values, 'the film', { retries: RETRIES.load })
    await play(RETRIES.load)
  }

  async function status(): Promise<TargetStatus> {
    // The position first: if it has stopped in between, the 0 that it then gives is not taken for where it is.
    const track = await ask('GetPositionInfo').catch(() => undefined)
    const info = await ask('GetTransportInfo')
    const url = track?.field('TrackURI')
    return {
      state: stateIn(info),
      hasFailed: info.field('CurrentTransportStatus') === 'ERROR_OCCURRED',
      hasOurFilm: url && offer ? url === filmUrl(root, offer.film) : undefined,
      position: parseTime(track?.field('RelTime') ?? ''),
      duration: parseTime(track?.field('TrackDuration') ?? '') || undefined
    }
  }

  return {
    host: new URL(root).host,
    // Sets play more formats than they list, so only a speaker is taken at its word.
    playsVideo: types.length === 0 || types.some(type => /^(video\/|\*)/.test(type)),
    load,
    status,
    setPaused: paused => (paused ? command('Pause', {}, 'to pause', { aim: 'paused' }) : play()),
    seek: seconds => command('Seek', { Unit: 'REL_TIME', Target: formatTime(seconds).padStart(8, '0') }, 'to seek'),
    stop: () => stop(new AbortController().signal),
    close: () => listener.close()
  }
}

function stateIn(info: XmlNode): TargetStatus['state'] {
  return STATES.get(info.field('CurrentTransportState')) ?? 'loading'
}

/** `what` completes "refused …", for a command. */
async function call(
  { device, network, type, control }: RemoteService,
  action: string,
  values: Arguments,
  signal: AbortSignal,
  what?: string
): Promise<XmlNode> {
  const headers = { 'Content-Type': XML_TYPE, SOAPACTION: `"${type}#${action}"`, 'User-Agent': productTokens() }
  const request = { method: 'POST', headers, body: soapMessage(type, action, values), limit: MAX_XML_BYTES }
  const { status, text } = await withTimeout(ANSWER_TIMEOUT_MS[what ? 'command' : 'question'], signal, either =>
    network.request(control, { ...request, signal: either })
  ).catch((cause: unknown) => {
    throwIfAborted(signal)
    const message = `${device} cannot be reached (${reasonOf(cause)}); check that it is on.`
    throw new PlayheadError('NETWORK', message, { cause })
  })

  const answer = readSoap(text)
  if (status === 200 && answer) return answer
  const fault = answer && faultIn(answer)
  const isLasting = fault ? LASTING_FAULTS.includes(fault.code) : status < 500
  const message = `${device} refused ${what ?? action}: ${reasonFor(fault, status)}.`
  throw new (isLasting ? LastingRefusal : PlayheadError)('UNSUPPORTED', message)
}

function reasonFor(fault: UpnpError | undefined, status: number): string {
  if (fault) return `${REFUSALS[fault.code] ?? `it says "${foreignText(fault.message)}"`} (UPnP error ${fault.code})`
  if (status === 401 || status === 403) return 'it does not allow this machine; allow it in its settings'
  return `its answer is not UPnP (HTTP ${status})`
}

/** Undefined for anything else, such as the `NOT_IMPLEMENTED` of a renderer that does not keep time. */
export function parseTime(text: string): number | undefined {
  const [, hours, minutes, seconds] = /^\+?(\d{1,4}):(\d\d?):(\d\d?(?:\.\d+)?)(?:\/\d+)?$/.exec(text) ?? []
  return hours === undefined ? undefined : Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)
}
