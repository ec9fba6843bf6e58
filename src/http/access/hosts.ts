import { isIP } from 'node:net'
import { hostname } from 'node:os'
import { domainToASCII } from 'node:url'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { isLoopback } from './addresses.js'

/** The name in a `Host` header, without its port or brackets. Undefined if there is anything else in it. */
export function hostNameOf(host: string): string | undefined {
  if (!/^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i.test(host) || !URL.canParse(`http://${host}`)) return undefined
  return new URL(`http://${host}`).hostname.replace(/^\[|[\].]$/g, '')
}

/** The names that the server answers to. Any other may be DNS rebinding. */
export class Hosts {
  readonly #allowed = new Set<string>()
  readonly #machine: readonly string[]

  constructor(allowed: readonly string[]) {
    const machine = hostname().toLowerCase()
    this.#machine = [machine, `${machine}.local`]
    for (const name of allowed) this.allow(name)
  }

  allow(host: string): void {
    const name = isIP(host) ? host : hostNameOf(/[^ -~]/.test(host) ? domainToASCII(host) : host)
    if (name === undefined) {
      throw new PlayheadError('INVALID_ARGUMENT', `"${printable(host)}" is not a host; write it like nas.example.org.`)
    }
    this.#allowed.add(name)
  }

  /** `shared` says that other machines are served too. */
  has(host: string, shared: boolean): boolean {
    const name = hostNameOf(host)
    if (name === undefined) return false
    if (name === 'localhost' || isLoopback(name) || this.#allowed.has(name)) return true
    return shared && (isIP(name) !== 0 || this.#machine.includes(name))
  }
}
