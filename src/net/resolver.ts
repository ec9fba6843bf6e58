import { isIP } from 'node:net'
import { systemCode } from '../common/errors.js'
import { unlessAborted } from '../common/on-abort.js'
import { FAMILIES, type Family, isHostName, isUnicast } from './address.js'
import { netError } from './failure.js'
import { type NameSettings, NameSources } from './name-sources.js'

/** In seconds. */
const TTL = { min: 10, max: 1200, noSuchName: 10 }
const MAX_CACHED = 2000
/** Once one family has answered, the other gets this long (RFC 8305). */
const RESOLUTION_DELAY_MS = 50

export interface LookupOptions {
  signal: AbortSignal
  /** The default is both. */
  family?: Family | undefined
}

interface Entry {
  readonly addresses: Promise<string[]>
  /** Infinity while it is being looked up. */
  expiresAt: number
}

/** Looks up names side by side and remembers the answers. A look-up ends when nobody waits for any. */
export class Resolver {
  readonly #settings: NameSettings
  readonly #cache = new Map<string, Entry>()
  #sources: NameSources | undefined
  #waiting = 0

  constructor(settings: NameSettings) {
    this.#settings = settings
  }

  /**
   * At least one address, with the families taking turns. Rejects with ENOTFOUND when there is no such name, with
   * ENODATA when it has no usable address, and with EAI_AGAIN when no name server answered.
   */
  async lookup(host: string, { signal, family }: LookupOptions): Promise<string[]> {
    signal.throwIfAborted()
    if (isIP(host)) return [host]
    if (!isHostName(host)) throw netError('ENOTFOUND')
    const name = host.toLowerCase().replace(/(?<=.)\.$/, '')
    const lookups = (family ? [family] : FAMILIES).map(one => this.#find(name, one))
    // The slower family is not waited for below, but is left to finish, so that the next caller has both.
    this.#waiting++
    void unlessAborted(Promise.allSettled(lookups), signal)
      .catch(() => undefined)
      .then(() => --this.#waiting === 0 && this.#cancel())
    const addresses = await unlessAborted(interleave(lookups), signal)
    if (addresses.length === 0) throw netError('ENODATA')
    return addresses
  }

  /** Fails the look-ups that are under way, and forgets all answers. */
  clear(): void {
    this.#cache.clear()
    this.#cancel()
  }

  #cancel(): void {
    this.#sources?.close()
    this.#sources = undefined
    for (const [key, { expiresAt }] of this.#cache) if (expiresAt === Infinity) this.#cache.delete(key)
  }

  async #find(name: string, family: Family): Promise<string[]> {
    const key = `${family} ${name}`
    const known = this.#cache.get(key)
    const entry = known && known.expiresAt > performance.now() ? known : this.#ask(key, name, family)
    const addresses = await entry.addresses
    const answer = [...addresses]
    // The next caller starts at the next address, in case this one takes connections and then fails them.
    addresses.push(...addresses.splice(0, 1))
    return answer
  }

  #ask(key: string, name: string, family: Family): Entry {
    const keepFor = (seconds: number): void => void (entry.expiresAt = performance.now() + seconds * 1000)
    const addresses = (this.#sources ??= new NameSources(this.#settings)).find(name, family).then(
      answer => {
        keepFor(Math.max(TTL.min, Math.min(TTL.max, answer.ttl)))
        // Hosts files and name servers block a name by answering 0.0.0.0.
        return answer.addresses.filter(isUnicast)
      },
      (error: unknown) => {
        keepFor(systemCode(error) === 'ENOTFOUND' ? TTL.noSuchName : 0)
        throw error
      }
    )
    const entry: Entry = { addresses, expiresAt: Infinity }
    if (this.#cache.size >= MAX_CACHED) this.#cache.clear()
    this.#cache.set(key, entry)
    return entry
  }
}

/** Some name servers never answer for one family, so it is not waited for once the other has addresses. */
async function interleave(lookups: Promise<string[]>[]): Promise<string[]> {
  const lists: string[][] = lookups.map(() => [])
  const errors: unknown[] = []
  let timer: NodeJS.Timeout | undefined
  await new Promise(resolve => {
    const collecting = lookups.map(async (lookup, index) => {
      const addresses = await lookup.catch((error: unknown) => void errors.push(error))
      if (!addresses?.length) return
      lists[index] = addresses
      timer ??= setTimeout(resolve, RESOLUTION_DELAY_MS)
    })
    void Promise.all(collecting).then(resolve)
  })
  clearTimeout(timer)
  const longest = Math.max(...lists.map(list => list.length))
  if (longest === 0 && errors.length > 0) throw errors[0]
  return Array.from({ length: longest }, (_, rank) => lists.flatMap(list => list[rank] ?? [])).flat()
}
