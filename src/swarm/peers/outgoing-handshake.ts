import { setTimeout as sleep } from 'node:timers/promises'
import type { Outbound } from '../../net/net.js'
import type { Services } from '../services.js'
import type { Encryption } from '../types.js'
import { type EagerMessages, type OwnHandshake, type Handshake, openHandshake } from '../wire/handshake.js'
import type { Candidate } from './peer-list.js'
import type { TransportOrder } from './transports.js'

const ARIA2_ID = Buffer.from('A2-').toString('hex')

export interface Dial {
  ownHandshake: OwnHandshake
  eager: () => EagerMessages | undefined
  net: Outbound
  transports: TransportOrder
  signal: AbortSignal
}

/**
 * Tries each kind of handshake on a peer that takes the connection but hangs up: plain and encrypted, in the order that
 * the policy gives, and then both over uTP, since libtorrent with TCP turned off still accepts it.
 */
export async function outgoingHandshake(candidate: Candidate, services: Services, how: Dial): Promise<Handshake> {
  const { ownHandshake, net, signal } = how
  const { encryption: policy, utp } = services.options
  const encryptsFirst = candidate.wantsEncryption ?? policy !== 'allow'
  const offers = policy === 'require' ? [policy] : encryptsFirst ? [policy, undefined] : [undefined, policy]
  let untried: (Encryption | undefined)[] = [...offers]
  let { transports } = how
  let refusal: unknown
  for (;;) {
    const encryption = untried.shift()
    const dialledAt = performance.now()
    const { link, rivalEndsAt } = await services.transports
      .connect(candidate.endpoint, net, signal, transports)
      .catch((error: unknown) => {
        throw refusal ?? error
      })
    // Some hang up on messages that come with the handshake, even after answering it. So an address gets them once.
    const eager = encryption || candidate.gotEagerMessages ? undefined : how.eager()
    if (eager) candidate.gotEagerMessages = true
    try {
      const handshake = await openHandshake(link, { ownHandshake, encryption, eager, dialledAt, signal })
      if (eager) dropIfItWillHangUp(handshake)
      if (policy === 'allow') candidate.wantsEncryption = encryption !== undefined
      return handshake
    } catch (error) {
      refusal = error
    }
    // A peer that allows one pending handshake for each address, as Transmission does, hangs up on TCP when our uTP
    // SYN came first. RC4 suits both such a peer and one that hung up on plain text.
    if (rivalEndsAt !== undefined) {
      await sleep(Math.max(0, rivalEndsAt - performance.now()), undefined, { signal })
      untried = ['require', ...untried.filter(offer => !offer)]
    }
    transports = [link.transport]
    if (untried.length > 0) continue
    if (link.transport === 'utp' || !utp) throw refusal
    transports = ['utp']
    untried = [...offers]
  }
}

/** aria2 is one, and takes a second over it. */
function dropIfItWillHangUp({ channel, peerId }: Handshake): void {
  if (!peerId.startsWith(ARIA2_ID)) return
  const reason = 'it takes no messages with the handshake'
  channel.close(reason)
  throw new Error(reason)
}
