import type { Link } from '../../net/link.js'
import type { Services } from '../services.js'
import { type EagerMessages, type OwnHandshake, type Handshake, openHandshake } from '../wire/handshake.js'
import type { Candidate } from './peer-list.js'

const ARIA2_ID = Buffer.from('A2-').toString('hex')

export interface Dial {
  ownHandshake: OwnHandshake
  eager: () => EagerMessages | undefined
  publicOnly: boolean
  signal: AbortSignal
}

/**
 * Tries each kind of handshake on a peer that takes the connection but hangs up: plain and encrypted, in the order that
 * the policy gives, and then both over uTP, since libtorrent with TCP turned off still accepts it.
 */
export async function outgoingHandshake(candidate: Candidate, services: Services, how: Dial): Promise<Handshake> {
  const { ownHandshake, publicOnly, signal } = how
  const { encryption: policy, utp } = services.options
  const first = candidate.wantsEncryption ?? policy !== 'allow'
  const kinds = policy === 'require' ? [true] : [first, !first]
  let transport: Link['transport'] | undefined
  let refusal: unknown
  for (;;) {
    for (const encrypt of kinds) {
      const dialledAt = performance.now()
      const link = await services.transports
        .connect(candidate.endpoint, { signal, publicOnly }, transport)
        .catch((error: unknown) => {
          throw refusal ?? error
        })
      // Some hang up on messages that come with the handshake, even after answering it. So an address gets them once.
      const eager = encrypt || candidate.gotEagerMessages ? undefined : how.eager()
      if (eager) candidate.gotEagerMessages = true
      try {
        const encryption = encrypt ? policy : undefined
        const handshake = await openHandshake(link, { ownHandshake, encryption, eager, dialledAt, signal })
        if (eager) dropIfItWillHangUp(handshake)
        if (policy === 'allow') candidate.wantsEncryption = encrypt
        return handshake
      } catch (error) {
        refusal = error
        transport = link.transport
      }
    }
    if (transport === 'utp' || !utp) throw refusal
    transport = 'utp'
  }
}

/** aria2 is one, and takes a second over it. */
function dropIfItWillHangUp({ channel, peerId }: Handshake): void {
  if (!peerId.startsWith(ARIA2_ID)) return
  const reason = 'it takes no messages with the handshake'
  channel.close(reason)
  throw new Error(reason)
}
