import { closeSync } from 'node:fs'
import { printable } from '../../common/printable.js'
import { FAMILIES, type Family, familyOf } from '../address.js'
import { reasonOf } from '../failure.js'
import { interfaceAddresses } from '../local-hosts.js'
import { isNode } from '../native.js'
import { type DeviceBinder, loadDeviceBinder } from './bind-to-device.js'

const POLL_MS = 250

/** What sockets are bound to. A family for which the interface has no address cannot be used. */
export interface Binding {
  readonly sources: Partial<Record<Family, string>>
  /** Only on Linux. Windows and macOS send by the interface that has the source address. */
  readonly device: DeviceBinder | undefined
  readonly index: number | undefined
}

/** Follows one interface as it goes, comes back and changes its address. */
export class InterfaceWatch {
  /** Undefined while it is down. */
  binding: Binding | undefined
  problem: string | undefined
  /** Resolves after the first look. */
  readonly ready: Promise<void>
  readonly #name: string
  readonly #changed: () => void
  #timer: NodeJS.Timeout | undefined
  #isClosed = false

  constructor(name: string, changed: () => void) {
    this.#name = name
    this.#changed = changed
    this.ready = this.#start()
  }

  close(): void {
    this.#isClosed = true
    clearInterval(this.#timer)
  }

  async #start(): Promise<void> {
    // Given a bound socket to dial with, Deno and Bun make a new one, which leaves by any interface.
    if (!isNode()) {
      this.#set(undefined, 'Nothing is sent, because only Node can keep traffic to an interface.')
      return
    }
    let device: DeviceBinder | undefined
    try {
      device = await (process.platform === 'linux' ? loadDeviceBinder(this.#name) : undefined)
    } catch (error) {
      const advice = 'reinstall playhead with its optional packages'
      this.#set(
        undefined,
        `Nothing is sent, because koffi, which binds to an interface, could not be loaded (${reasonOf(error)}); ${advice}.`
      )
      return
    }
    if (this.#isClosed) return
    this.#timer = setInterval(() => this.#look(device), POLL_MS).unref()
    this.#look(device)
  }

  #look(device: DeviceBinder | undefined): void {
    const interfaces = interfaceAddresses()
    if (!interfaces && this.binding) return
    const addresses = interfaces?.get(this.#name) ?? []
    if (addresses.length === 0) {
      const others = printable([...(interfaces?.keys() ?? [])].join(', '))
      const problem = `The interface ${printable(this.#name)} is down or missing, so nothing is sent until it is up (those that are up: ${others}).`
      if (this.binding || !this.problem) this.#set(undefined, problem)
      return
    }
    const old = this.binding
    const sources: Binding['sources'] = {}
    // A temporary IPv6 address that is added beside ours is no reason to connect again.
    for (const address of addresses) {
      const family = familyOf(address)
      if (!sources[family] || address === old?.sources[family]) sources[family] = address
    }
    const index = device?.index()
    if (old && old.index === index && FAMILIES.every(family => old.sources[family] === sources[family])) return
    try {
      if (device) checkPermission(device, sources[4])
      this.#set({ sources, device, index }, undefined)
    } catch (error) {
      const problem = `Nothing is sent, because sockets cannot be bound to ${printable(this.#name)} (${reasonOf(error)}); before Linux 5.7 that takes CAP_NET_RAW.`
      if (problem !== this.problem) this.#set(undefined, problem)
    }
  }

  #set(binding: Binding | undefined, problem: string | undefined): void {
    this.binding = binding
    this.problem = problem
    this.#changed()
  }
}

function checkPermission(device: DeviceBinder, host = '0.0.0.0'): void {
  closeSync(device.open('udp', { host, port: 0 }))
}
