import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'
import type { App } from '../../../app/app.js'
import { messageOf, PlayheadError } from '../../../common/errors.js'
import { isString, shaped } from '../../../common/guards.js'
import type { Client } from '../../../engine/index.js'
import { findLocalNetworks, type NetworkChoice, noNetwork } from '../../../net/local/find-networks.js'
import type { LocalNetwork } from '../../../net/local/local-network.js'
import { findListed, type MediaContext } from '../media-routes.js'
import { listen, MEDIA_SERVER_ROUTES } from '../routes.js'
import { advertise } from './advertiser.js'
import { connectionManager } from './connection-manager.js'
import { contentDirectory } from './content-directory.js'
import type { Device, DeviceContext } from './device.js'
import { Folders } from './folders.js'
import { Subscriptions } from './subscriptions.js'

const DEFAULT_PORT = 8889
/** A daemon may start before its network, and a laptop moves between them. */
const REVIEW_MS = 3000

export interface MediaServerOptions {
  networks: NetworkChoice
  /** The default is 8889, or any free port if that is busy. */
  port: number | undefined
  /** Hears of each network on which the server appears, and its address and port there. */
  appeared(name: string, network: LocalNetwork, host: string): void
}

/** The server on one network. */
interface Presence {
  readonly subscriptions: Subscriptions
  close(): Promise<void>
}

/** A UPnP media server on each local network, from which televisions browse and play the client's torrents. */
export class MediaServer {
  readonly #app: App
  readonly #options: MediaServerOptions
  readonly #device: Device
  readonly #presences = new Map<string, Presence>()
  readonly #closing = new AbortController()
  #following: Promise<void> | undefined

  /** Rejects if it cannot listen on a network that is there now. */
  static async start(app: App, options: MediaServerOptions): Promise<MediaServer> {
    const server = new MediaServer(app, options, await identityOf(app.client))
    const [failure] = await server.#review()
    if (failure) {
      await server.close()
      throw failure
    }
    if (server.#presences.size === 0) app.warn(noNetwork(options.networks, 'DLNA waits until there is one'))
    server.#following = server.#followNetworks()
    return server
  }

  private constructor(app: App, options: MediaServerOptions, uuid: string) {
    this.#app = app
    this.#options = options
    const folders = new Folders(app, this.#closing.signal, () => {
      for (const { subscriptions } of this.#presences.values()) subscriptions.notify(directory)
    })
    const directory = contentDirectory(folders)
    this.#device = { uuid, name: `playhead on ${hostname()}`, services: [directory, connectionManager] }
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.#following
    await Promise.all([...this.#presences.values()].map(presence => presence.close()))
    this.#presences.clear()
  }

  async #followNetworks(): Promise<void> {
    const { signal } = this.#closing
    while (await sleep(REVIEW_MS, true, { signal }).catch(() => false)) {
      // The system may not list its interfaces, as when file handles run out. Things then stay as they are.
      for (const failure of await this.#review().catch(() => [])) this.#app.warn(failure)
    }
  }

  /** Leaves the networks that have gone, and appears on the new ones. Gives what went wrong on any of them. */
  async #review(): Promise<PlayheadError[]> {
    const networks = new Map(
      findLocalNetworks(this.#options.networks).map(found => [`${found.name} ${found.cidr}`, found])
    )
    for (const [key, presence] of this.#presences) {
      if (!networks.has(key) && this.#presences.delete(key)) await presence.close()
    }
    const failures: PlayheadError[] = []
    for (const [key, network] of networks) {
      try {
        if (!this.#presences.has(key)) this.#presences.set(key, await this.#appearOn(network))
      } catch (cause) {
        failures.push(
          cause instanceof PlayheadError ? cause : new PlayheadError('NETWORK', messageOf(cause), { cause })
        )
      }
    }
    return failures
  }

  async #appearOn(network: LocalNetwork): Promise<Presence> {
    const device = this.#device
    const { port } = this.#options
    const subscriptions = new Subscriptions(network, this.#closing.signal)
    const listener = await listen<MediaContext & DeviceContext>({
      network,
      port: { number: port ?? DEFAULT_PORT, orAny: port === undefined },
      secret: device.uuid,
      routes: MEDIA_SERVER_ROUTES,
      context: { device, subscriptions, find: call => findListed(call, this.#app) },
      warn: this.#app.warn
    })
    const withdraw = await advertise(network, device, `${listener.root}device.xml`).catch(async (error: unknown) => {
      await listener.close()
      throw error
    })
    this.#options.appeared(device.name, network, new URL(listener.root).host)
    return { subscriptions, close: () => withdraw().then(() => listener.close()) }
  }
}

/** A set knows a server by this, and would list it once more after each restart if it changed. */
async function identityOf(client: Client): Promise<string> {
  const isUuid = (value: unknown): value is string => isString(value) && /^[\da-f-]{36}$/.test(value)
  const file = await client.stateFile('dlna.json', shaped<{ uuid: string }>({ uuid: isUuid }), { uuid: randomUUID() })
  file.saveEventually()
  return file.value.uuid
}
