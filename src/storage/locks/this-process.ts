import { createHash } from 'node:crypto'
import { readFileSync, readlinkSync } from 'node:fs'
import { hostname, uptime } from 'node:os'
import { systemCode } from '../../common/errors.js'
import { announceRunning, isStillRunning } from './without-proc.js'

/** Tells a process from any other, even one that has come to have the same id. */
export interface ProcessIdentity {
  /** Stands for the boot and its pid namespace, or for the host. Within it, an id means one process. */
  pidNamespace: string
  pid: number
  /**
   * With /proc, its start in clock ticks since the boot. Without, a moment of its life in milliseconds since 1970,
   * or zero if it left no way to look it up.
   */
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
  identity ??= {
    pidNamespace: pidNamespace(),
    pid: process.pid,
    started: statusOf(process.pid)?.started ?? announceRunning()
  }
  return identity
}

export function livenessOf({ pidNamespace, pid, started }: ProcessIdentity): 'alive' | 'dead' | 'unknown' {
  const ours = thisProcess()
  if (pidNamespace !== ours.pidNamespace) return 'unknown'
  if (pid === ours.pid && started === ours.started) return 'alive'
  const status = statusOf(pid)
  if (status) return status.started === started && !status.isZombie ? 'alive' : 'dead'
  if (!isInUse(pid)) return 'dead'
  // /proc may be mounted so that it hides other users' processes.
  if (started === 0 || statusOf(ours.pid)) return 'unknown'
  return isStillRunning(pid, started) ? 'alive' : 'dead'
}

function isInUse(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch (error) {
    return systemCode(error) !== 'ESRCH'
  }
}

function pidNamespace(): string {
  const namespace = fromProc('self/ns/pid', readlinkSync)
  const name = namespace === undefined ? hostname() : `${bootId()} ${namespace}`
  return createHash('sha256').update(name).digest('hex').slice(0, 12)
}

function statusOf(pid: number): { started: number; isZombie: boolean } | undefined {
  const line = fromProc(`${pid}/stat`)
  if (line === undefined) return undefined
  // proc(5): the name, in brackets, may hold anything. After it come the state (field 3) and the start time (22).
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ')
  return { started: Number(fields[19]), isZombie: fields[0] === 'Z' }
}

function fromProc(path: string, read: (path: string, encoding: 'utf8') => string = readFileSync): string | undefined {
  // There it would be an ordinary folder, which on Windows anyone may make.
  if (process.platform === 'win32' || process.platform === 'darwin') return undefined
  try {
    return read(`/proc/${path}`, 'utf8').trim()
  } catch {
    return undefined
  }
}
