// How another command finds the daemon that holds a state folder.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { isIndex, isString, optional, shaped } from '../../common/guards.js'
import type { Client } from '../../engine/index.js'

const FILE = 'daemon.json'
const isAddress = shaped<{ pid?: number; url?: string }>({ pid: optional(isIndex), url: optional(isString) })

export async function saveAddress(client: Client, url: string): Promise<void> {
  const file = await client.stateFile(FILE, isAddress, {})
  file.value = { pid: process.pid, url }
  await file.save()
}

/** The file outlasts its daemon, so it counts only while that process has the lock. */
export async function findDaemon(client: Client): Promise<string | undefined> {
  const holder = await client.stored.lockHolder()
  if (holder === undefined) return undefined
  const address = await readFile(join(client.stateDir, FILE), 'utf8')
    .then<unknown>(JSON.parse)
    .catch(() => undefined)
  return isAddress(address) && address.pid === holder ? address.url : undefined
}
