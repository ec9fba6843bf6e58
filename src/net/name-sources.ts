import { Resolver as DnsClient } from 'node:dns/promises'
import { setMaxListeners } from 'node:events'
import { readFile } from 'node:fs/promises'
import { isIP } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { systemCode } from '../common/errors.js'
import { type Endpoint, type Family, familyOf, formatAddress, usualSpelling } from './address.js'
import { netError } from './failure.js'
import type { Sockets } from './sockets.js'
import type { SystemResolver } from './system-resolver.js'

const TIMEOUT_MS = 8000
/** The system's resolver costs a process, so it is asked only when the name server has not given an address by then. */
const DNS_HEAD_START_MS = 500
/** In seconds, for answers that carry no time to live. */
const DEFAULT_TTL = 60
const LOOPBACK = ['127.0.0.1', '::1']
/** Only the system can look these up: by multicast DNS, or with its search domains. */
const LOCAL_NAME = /^[^.]+$|\.local$/

export interface NameSettings {
  /** In place of the system's name servers. */
  server?: Endpoint | undefined
  /** Sockets that questions must leave by. */
  through?: Sockets | undefined
}

export interface Answer {
  /** Empty when the name exists, but not in this family. */
  addresses: string[]
  /** In seconds. */
  ttl: number
}

/**
 * Where addresses come from, in order: the hosts file, the name server, and the system's resolver, which also knows
 * of search domains and of a VPN's own name servers. It reads the machine's settings once, so keep it only while it is busy.
 */
export class NameSources {
  readonly #settings: NameSettings
  readonly #hosts = readHostsFile()
  readonly #dns = new DnsClient({ timeout: 1000, tries: 4 })
  readonly #closing = new AbortController()
  #system: SystemResolver | undefined

  constructor(settings: NameSettings) {
    this.#settings = settings
    if (settings.server) this.#dns.setServers([formatAddress(settings.server)])
    setMaxListeners(0, this.#closing.signal)
  }

  /** Rejects with ENOTFOUND when there is no such name, and with EAI_AGAIN when nobody could say. */
  async find(name: string, family: Family): Promise<Answer> {
    const listed = findInHostsFile(await this.#hosts, name)
    if (listed.length > 0) return answerOf(listed, family)
    if (/(^|\.)localhost$/.test(name)) return answerOf(LOOPBACK, family)
    this.#closing.signal.throwIfAborted()

    const found = new AbortController()
    const signal = AbortSignal.any([found.signal, this.#closing.signal])
    let code = 'EAI_AGAIN'
    const noteFailure = (error: unknown): never => {
      if (systemCode(error) === 'ENOTFOUND') code = 'ENOTFOUND'
      throw error
    }
    const attempts = this.#attempts(name, family, signal)
    try {
      const first = Promise.any(attempts.map(attempt => attempt.catch(noteFailure)))
      const answer = await Promise.race([first, sleep(TIMEOUT_MS, undefined, { signal })]).catch(() => undefined)
      if (!answer) throw netError(code)
      return answer
    } finally {
      found.abort()
    }
  }

  /** Cancels all that is under way. */
  close(): void {
    this.#closing.abort()
    this.#dns.cancel()
    this.#system?.close()
  }

  /** The system's resolver is left out when a name server or an interface has been chosen, since it obeys neither. */
  #attempts(name: string, family: Family, signal: AbortSignal): Promise<Answer>[] {
    if (this.#settings.server ?? this.#settings.through) return [this.#askDns(name, family, signal)]
    if (LOCAL_NAME.test(name)) return [this.#askSystem(name, family, 0, signal)]
    return [this.#askDns(name, family, signal), this.#askSystem(name, family, DNS_HEAD_START_MS, signal)]
  }

  async #askDns(name: string, family: Family, signal: AbortSignal): Promise<Answer> {
    const { server, through } = this.#settings
    try {
      const records = through
        ? await (await import('./interface/bound-dns.js')).resolveThrough(through, server, { name, family, signal })
        : await this.#dns[family === 4 ? 'resolve4' : 'resolve6'](name, { ttl: true })
      const addresses = records.map(({ address }) => address)
      return answerOf(addresses, family, Math.min(...records.map(({ ttl }) => ttl)))
    } catch (error) {
      if (systemCode(error) === 'ENODATA') return answerOf([], family)
      throw error
    }
  }

  async #askSystem(name: string, family: Family, delayMs: number, signal: AbortSignal): Promise<Answer> {
    await sleep(delayMs, undefined, { signal })
    const { SystemResolver } = await import('./system-resolver.js')
    signal.throwIfAborted()
    this.#system ??= new SystemResolver()
    return answerOf(await this.#system.lookup(name), family)
  }
}

function answerOf(addresses: string[], family: Family, ttl = DEFAULT_TTL): Answer {
  return { addresses: addresses.map(usualSpelling).filter(address => familyOf(address) === family), ttl }
}

const PATH =
  process.platform === 'win32'
    ? join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'drivers', 'etc', 'hosts')
    : '/etc/hosts'

/** In lower case. Without its NULs, a file that Notepad saved as UTF-16 reads like any other. */
async function readHostsFile(): Promise<string> {
  const text = await readFile(PATH, 'latin1').catch(() => '')
  return text
    .replaceAll('\0', '')
    .replace(/[\x80-\xff]/g, ' ')
    .toLowerCase()
}

/** It searches and does not parse, since a file that blocks advertisers has a hundred thousand lines. */
function findInHostsFile(text: string, name: string): string[] {
  const addresses = new Set<string>()
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + name.length)) {
    const end = text.indexOf('\n', at)
    const line = text.slice(text.lastIndexOf('\n', at) + 1, end < 0 ? undefined : end)
    const [address = '', ...names] = line.replace(/#.*/s, '').trim().split(/\s+/)
    if (isIP(address) && names.includes(name)) addresses.add(usualSpelling(address))
  }
  return [...addresses]
}
