import { networkInterfaces } from 'node:os'

const LINK_LOCAL = /^fe80:/

/** The addresses of each interface that is up. Undefined when the system will not say, as when file handles run out. */
export function interfaceAddresses(): Map<string, string[]> | undefined {
  try {
    const entries = Object.entries(networkInterfaces())
    return new Map(
      entries.map(([name, list = []]) => [
        name,
        list.flatMap(({ address }) => (LINK_LOCAL.test(address) ? [] : address))
      ])
    )
  } catch {
    return undefined
  }
}
