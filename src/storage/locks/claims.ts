import { randomBytes } from 'node:crypto'
import { unlink, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { ignore, namesIn, statOrNothing } from '../io/file-io.js'
import { livenessOf, thisProcess } from './this-process.js'

// A claim is a file whose name says what is claimed and by which process. It needs no open handle, no timer and no
// room on the disk, and anyone can tell when its process has died.
const CLAIM_NAME = /^(\w+)\.([0-9a-f]{12})-(\d+)-(\d+)-[0-9a-f]{8}$/

const LOCK_ATTEMPTS = 15
const LOCK_RETRY_MS = 20

const creating = pLimit(8)

export interface Claim {
  subject: string
  path: string
  pid: number
  /** Its process is known to be running. */
  isCertain: boolean
}

export async function makeClaim(folder: string, subject: string): Promise<string> {
  const { pidNamespace, pid, started } = thisProcess()
  const path = join(folder, `${subject}.${pidNamespace}-${pid}-${started}-${randomBytes(4).toString('hex')}`)
  await creating(() => writeFile(path, '', { flag: 'wx' }))
  return path
}

/**
 * Makes a lock of a claim. Each contender claims first and looks second, so two can never both win, and those that
 * start together all give way to the claim that sorts first. If ours loses, it is withdrawn and a rival's is given.
 */
export async function contend(ours: string, contenders: () => Promise<Claim[]>): Promise<Claim | undefined> {
  for (let attempt = 1; ; attempt++) {
    const rivals = (await contenders()).filter(({ path }) => path !== ours)
    if (rivals.length === 0) return undefined
    if (attempt === LOCK_ATTEMPTS || rivals.some(({ path }) => path < ours)) {
      await unlink(ours).catch(ignore)
      return rivals[0]
    }
    await sleep(LOCK_RETRY_MS)
  }
}

/** Rejects if the file has gone. */
export function touch(path: string): Promise<void> {
  const now = new Date()
  return utimes(path, now, now)
}

/**
 * Lists the claims that hold, and if it `sweeps`, deletes the rest. Where there is no telling whether the process lives,
 * as when it is on another machine or in another container, its claim holds for `expiryMs` after it was last touched.
 */
export async function liveClaims(
  folder: string,
  expiryMs: (subject: string) => number,
  { sweeps = true } = {}
): Promise<Claim[]> {
  const claims: Claim[] = []
  for (const name of await namesIn(folder)) {
    const [, subject, pidNamespace, pid, started] = CLAIM_NAME.exec(name) ?? []
    if (subject === undefined || pidNamespace === undefined) continue
    const path = join(folder, name)
    const liveness = livenessOf({ pidNamespace, pid: Number(pid), started: Number(started) })
    const holds = liveness === 'unknown' ? (await ageOf(path)) < expiryMs(subject) : liveness === 'alive'
    if (holds) claims.push({ subject, path, pid: Number(pid), isCertain: liveness === 'alive' })
    else if (sweeps) await unlink(path).catch(ignore)
  }
  return claims
}

async function ageOf(path: string): Promise<number> {
  return Date.now() - Number((await statOrNothing(path))?.mtimeMs ?? 0)
}
