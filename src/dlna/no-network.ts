import { PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import type { NetworkChoice } from '../net/local/find-networks.js'

export function noNetwork({ only = [] }: NetworkChoice, consequence: string): PlayheadError {
  const message =
    only.length > 0
      ? `There is no IPv4 network on ${printable(only.join(' or '))}, so ${consequence}; check --dlna-interface.`
      : `This machine is on no local network, so ${consequence}; if it is, name the interface with --dlna-interface.`
  return new PlayheadError('NETWORK', message)
}
