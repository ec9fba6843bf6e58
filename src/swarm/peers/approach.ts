import type { Services } from '../services.js'
import { type EagerMessages, type Greeting, type Handshake, openHandshake } from '../wire/handshake.js'
import type { Candidate } from './address-book.js'

export interface Approach {
  greeting: Greeting
  eager: () => EagerMessages | undefined
  signal: AbortSignal
}

/**
 * Tries each way of greeting a peer that takes the connection but hangs up: plain and encrypted, in the order that
 * the policy gives, and then both over uTP, since libtorrent with TCP turned off still accepts it.
 */
export async function approach(candidate: Candidate, services: Services, how: Approach): Promise<Handshake> {
  const { greeting, signal } = how
  const { encryption: policy, utp } = services.options
  const first = candidate.wantsEncryption ?? policy !== 'allow'
  const kinds = policy === 'require' ? [true] : [first, !first]
  let refusal: unknown
  for (const tcpHungUp of utp ? [false, true] : [false]) {
    for (const encrypt of kinds) {
      const dialledAt = performance.now()
      const link = await services.transports.connect(candidate.endpoint, signal, tcpHungUp).catch((error: unknown) => {
        throw refusal ?? error
      })
      // aria2 may hang up on messages that come with the handshake, so only the first attempt sends any.
      const eager = encrypt || refusal ? undefined : how.eager()
      try {
        const handshake = await openHandshake(link, {
          greeting,
          encryption: encrypt ? policy : undefined,
          eager,
          dialledAt,
          signal
        })
        if (policy === 'allow') candidate.wantsEncryption = encrypt
        return handshake
      } catch (error) {
        refusal = error
        if (link.transport === 'utp' && encrypt === kinds.at(-1)) throw error
      }
    }
  }
  throw refusal
}
