// How another command finds the daemon that holds a state folder.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { isIndex, isString, optional, shaped } from '../../common/guards.js'
import type { Client } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import { readJson } from '../read-json.js'
import { Daemon } from './api.js'

/** `--token`, for a command that calls the daemon. */
export const DAEMON_TOKEN = { ...SETTINGS.token, help: "the running daemon's token, if you gave it one" }

const FILE = 'daemon.json'

interface Address {
  pid?: number
  /** As links give it. */
  url?: string
  /** What it listens on. */
  host?: string
}

const isAddress = shaped<Address>({ pid: optional(isIndex), url: optional(isString), host: optional(isString) })

export async function saveAddress(client: Client, url: string, host: string): Promise<void> {
  const file = await client.stateFile(FILE, isAddress, {})
  file.value = { pid: process.pid, url, host }
  await file.save()
}

/** The file outlasts its daemon, so it counts only while that process has the lock. Without `token`, it has the generated one. */
export async function findDaemon(client: Client, token?: string | false): Promise<Daemon | undefined> {
  const holder = await client.stored.lockHolder()
  if (holder === undefined) return undefined
  const address = await readJson(join(client.stateDir, FILE), isAddress)
  if (address?.pid !== holder || address.url === undefined) return undefined
  const { url, host } = address
  return new Daemon({
    url,
    host,
    token: token || (await readFile(join(client.stateDir, 'token'), 'utf8').catch(() => undefined))?.trim()
  })
}
