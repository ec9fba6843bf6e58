import { createHash } from 'node:crypto'
import { readFileSync, readlinkSync } from 'node:fs'
import { hostname, uptime } from 'node:os'
import { systemCode } from '../../common/errors.js'

/** Tells a process from any other, even one that has come to have the same id. */
export interface ProcessIdentity {
  /** Among processes with the same realm, an id means the same process. */
  realm: string
  pid: number
  /** In clock ticks since the machine started. Zero where the system does not tell. */
  started: number
}

let boot: string | undefined
let identity: ProcessIdentity | undefined

/** Changes when the machine restarts, and with it goes whatever had not reached the disk. */
export function bootId(): string {
  boot ??= fromProc('sys/kernel/random/boot_id') ?? String(Math.round((Date.now() / 1000 - uptime()) / 10))
  return boot
}

export function thisProcess(): ProcessIdentity {
  identity ??= { realm: realm(), pid: process.pid, started: statusOf(process.pid)?.started ?? 0 }
  return identity
}

export function livenessOf(other: ProcessIdentity): 'alive' | 'dead' | 'unknown' {
  if (other.realm !== thisProcess().realm) return 'unknown'
  const status = statusOf(other.pid)
  if (status) return status.started === other.started && !status.isZombie ? 'alive' : 'dead'
  try {
    process.kill(other.pid, 0)
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return 'dead'
  }
  return 'unknown'
}

function realm(): string {
  let name: string
  try {
    name = `${bootId()} ${readlinkSync('/proc/self/ns/pid')}`
  } catch {
    name = hostname()
  }
  return createHash('sha256').update(name).digest('hex').slice(0, 12)
}

function statusOf(pid: number): { started: number; isZombie: boolean } | undefined {
  const line = fromProc(`${pid}/stat`)
  if (line === undefined) return undefined
  // proc(5): the name, in brackets, may hold anything. After it come the state (field 3) and the start time (22).
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ')
  return { started: Number(fields[19]), isZombie: fields[0] === 'Z' }
}

function fromProc(path: string): string | undefined {
  try {
    return readFileSync(`/proc/${path}`, 'utf8').trim()
  } catch {
    return undefined
  }
}
