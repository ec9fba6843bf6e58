// Whether peers on the internet can connect to us. No outside service is asked, so only such a peer can prove it.
import { familyOf, isLoopback } from '../net/address.js'
import { isPrivateAddress } from '../net/local-hosts.js'

export interface Reachability {
  /** `yes` and `no` are certain. It is `unknown` until the port is open and the gateway has been asked. */
  status: 'yes' | 'likely' | 'unknown' | 'unlikely' | 'no'
  /** Why, and what to do about it. */
  message: string
}

export interface ReachFacts {
  /** Undefined behind a proxy. */
  port: number | undefined
  /** Those that we listen on. */
  addresses: readonly string[]
  /** Over TCP, from a public address. uTP proves nothing, since it also comes through a hole that we have punched. */
  wasDialled: boolean
  /** The IPv4 gateway's port that leads to ours, or why there is none. */
  mapping: number | 'off' | 'asking' | 'refused'
}

export const NOT_LISTENING: Reachability = { status: 'unknown', message: 'The peer port is not open yet.' }

const ONLY_DIALLED = 'Only peers that can be reached themselves are sure to get the data'

export function judgeReach({ port, addresses, wasDialled, mapping }: ReachFacts): Reachability {
  if (port === undefined) {
    return { status: 'no', message: `Nobody can connect through the proxy. ${ONLY_DIALLED}.` }
  }
  if (wasDialled) return { status: 'yes', message: 'Reachable from outside: a peer on the internet has connected.' }
  if (addresses.every(isLoopback)) {
    return { status: 'no', message: `Not reachable from outside: port ${port} is open only to this machine.` }
  }
  const likely = (reason: string): Reachability => ({
    status: 'likely',
    message: `Probably reachable from outside: ${reason}, though no peer has come in yet.`
  })
  if (typeof mapping === 'number') return likely(`the router forwards port ${mapping}`)
  if (addresses.some(address => familyOf(address) === 4 && !isPrivateAddress(address))) {
    return likely('this machine has a public address')
  }
  if (mapping === 'asking') return { status: 'unknown', message: `The router has yet to forward port ${port}.` }
  const cause = mapping === 'off' ? 'port mapping is off' : 'the router did not open the port'
  return {
    status: 'unlikely',
    message: `Probably not reachable from outside: ${cause}, and no peer has come in. ${ONLY_DIALLED}; forward port ${port}, TCP and UDP, to this machine.`
  }
}
