import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { withTimeout } from '../../common/on-abort.js'
import { KiB } from '../../common/units.js'
import { foreignText, reasonOf } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import { type Arguments, faultIn, readSoap, soapMessage, type UpnpError } from '../soap.js'
import { productTokens } from '../ssdp.js'
import { formatTime, parseTime } from '../time.js'
import { XML_TYPE, type XmlNode } from '../xml.js'

export const LONGEST_ANSWER = 256 * KiB
/** A set may open the film, or ask its viewer for leave, before it answers a command. */
const PATIENCE_MS = { command: 30_000, question: 4000 }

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

export interface RemoteService {
  readonly type: string
  readonly control: URL
}

export interface RendererDetails {
  /** Its UDN. */
  readonly id: string
  /** Printable. */
  readonly name: string
  readonly address: string
  readonly network: LocalNetwork
  readonly transport: RemoteService
  readonly connections: RemoteService | undefined
}

export interface RendererStatus {
  /** Such as PLAYING, PAUSED_PLAYBACK, TRANSITIONING or STOPPED. */
  state: string
  hasFailed: boolean
  /** What it is playing. Empty if it does not say. */
  url: string
  position: number | undefined
  duration: number | undefined
}

/** A television or another player, driven through its AVTransport service. */
export class Renderer {
  readonly details: RendererDetails
  readonly #signal: AbortSignal

  constructor(details: RendererDetails, signal: AbortSignal) {
    this.details = details
    this.#signal = signal
  }

  /** Empty if it does not say. */
  async playedTypes(): Promise<string[]> {
    const { connections } = this.details
    const answer = connections && (await this.#call(connections, 'GetProtocolInfo', {}).catch(() => undefined))
    const protocols = answer?.field('Sink').toLowerCase().split(',') ?? []
    return protocols.flatMap(protocol => protocol.split(':')[2] ?? [])
  }

  async load(url: string, metadata: string): Promise<void> {
    await this.#command('SetAVTransportURI', { CurrentURI: url, CurrentURIMetaData: metadata }, 'the film')
  }

  async play(): Promise<void> {
    await this.#command('Play', { Speed: 1 }, 'to play')
  }

  async pause(): Promise<void> {
    await this.#command('Pause', {}, 'to pause')
  }

  async seek(seconds: number): Promise<void> {
    await this.#command('Seek', { Unit: 'REL_TIME', Target: formatTime(seconds).padStart(8, '0') }, 'to seek')
  }

  /** One that is stopped already may refuse, and one that is off cannot answer. Neither matters. */
  async stop(): Promise<void> {
    await this.#call(this.details.transport, 'Stop', { InstanceID: 0 }).catch(() => undefined)
  }

  async status(): Promise<RendererStatus> {
    const ask = (action: string): Promise<XmlNode> => this.#call(this.details.transport, action, { InstanceID: 0 })
    // The position first: if it has stopped in between, the 0 that it then gives is not taken for where it is.
    const track = await ask('GetPositionInfo').catch(() => undefined)
    const transport = await ask('GetTransportInfo')
    return {
      state: transport.field('CurrentTransportState'),
      hasFailed: transport.field('CurrentTransportStatus') === 'ERROR_OCCURRED',
      url: track?.field('TrackURI') ?? '',
      position: parseTime(track?.field('RelTime') ?? ''),
      duration: parseTime(track?.field('TrackDuration') ?? '') || undefined
    }
  }

  #command(action: string, values: Arguments, what: string): Promise<XmlNode> {
    return this.#call(this.details.transport, action, { InstanceID: 0, ...values }, what)
  }

  /** `what` completes "refused …", for a command. */
  async #call({ type, control }: RemoteService, action: string, values: Arguments, what?: string): Promise<XmlNode> {
    const { name, network } = this.details
    const headers = { 'Content-Type': XML_TYPE, SOAPACTION: `"${type}#${action}"`, 'User-Agent': productTokens() }
    const request = { method: 'POST', headers, body: soapMessage(type, action, values), limit: LONGEST_ANSWER }
    const { status, text } = await withTimeout(PATIENCE_MS[what ? 'command' : 'question'], this.#signal, signal =>
      network.request(control, { ...request, signal })
    ).catch((cause: unknown) => {
      throwIfAborted(this.#signal)
      throw new PlayheadError('NETWORK', `${name} cannot be reached (${reasonOf(cause)}); check that it is on.`, {
        cause
      })
    })

    const answer = readSoap(text)
    if (status === 200 && answer) return answer
    const reason = reasonFor(answer && faultIn(answer), status)
    throw new PlayheadError('UNSUPPORTED', `${name} refused ${what ?? action}: ${reason}.`)
  }
}

function reasonFor(fault: UpnpError | undefined, status: number): string {
  if (fault) return `${REFUSALS[fault.code] ?? `it says "${foreignText(fault.message)}"`} (UPnP error ${fault.code})`
  if (status === 401 || status === 403) return 'it does not allow this machine; allow it in its settings'
  return `its answer is not UPnP (HTTP ${status})`
}
