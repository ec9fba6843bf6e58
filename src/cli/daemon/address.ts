// How another command finds the daemon that holds a state folder.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { isIndex, isString, optional, shaped } from '../../common/guards.js'
import type { Client } from '../../engine/index.js'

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

export async function findDaemon(client: Client): Promise<string | undefined> {
  return (await findAddress(client))?.url
}

/** The file outlasts its daemon, so it counts only while that process has the lock. */
export async function findAddress(client: Client): Promise<Address | undefined> {
  const holder = await client.stored.lockHolder()
  if (holder === undefined) return undefined
  const address = await readFile(join(client.stateDir, FILE), 'utf8')
    .then<unknown>(JSON.parse)
    .catch(() => undefined)
  return isAddress(address) && address.pid === holder ? address : undefined
}
