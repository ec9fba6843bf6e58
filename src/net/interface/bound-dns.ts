import { randomInt } from 'node:crypto'
import { getServers, type RecordWithTtl } from 'node:dns'
import { readFile } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import dnsPacket from 'dns-packet'
import { unlessAborted } from '../../common/on-abort.js'
import { ANY_ADDRESS, type Endpoint, type Family, familyOf, isLoopback } from '../address.js'
import { netError } from '../failure.js'
import { race } from '../race.js'
import { parseNameServer } from '../route.js'
import type { Sockets } from '../sockets.js'

const RESEND_MS = 1000
const RCODE = { mask: 15, noError: 0, noSuchName: 3 }
/** Where systemd-resolved lists the servers behind its stub. */
const UPSTREAM_SERVERS = '/run/systemd/resolve/resolv.conf'

/**
 * Asks name servers through our own sockets, since those of c-ares and the system cannot be bound to an interface.
 * With no `server`, it asks the system's, but none on this machine, which would pass the question on by its own way.
 */
export async function resolveThrough(
  sockets: Sockets,
  server: Endpoint | undefined,
  question: { name: string; family: Family; signal: AbortSignal }
): Promise<RecordWithTtl[]> {
  const { name, family, signal } = question
  const servers = server ? [server] : await systemServers()
  const attempts = servers.map(one => (racing: AbortSignal) => ask(sockets, one, name, family, racing))
  const records = await race(attempts, { signal, headStartMs: RESEND_MS / 2 })
  if (!records) throw netError('ENOTFOUND')
  return records
}

async function systemServers(): Promise<Endpoint[]> {
  const upstream = (await readFile(UPSTREAM_SERVERS, 'latin1').catch(() => '')).match(/(?<=^nameserver\s+)\S+/gm) ?? []
  const servers = [...new Set([...getServers(), ...upstream])].flatMap(text => parseNameServer(text) ?? [])
  return servers.filter(({ host }) => !isLoopback(host))
}

/** Gives undefined when there is no such name. */
async function ask(
  sockets: Sockets,
  server: Endpoint,
  name: string,
  family: Family,
  signal: AbortSignal
): Promise<RecordWithTtl[] | undefined> {
  const id = randomInt(2 ** 16)
  const type = family === 4 ? 'A' : 'AAAA'
  const query = dnsPacket.encode({ type: 'query', id, flags: dnsPacket.RECURSION_DESIRED, questions: [{ type, name }] })
  // A socket for each question has a port that nobody can guess.
  const host = isLoopback(server.host) ? server.host : ANY_ADDRESS[familyOf(server.host)]
  const socket = await sockets.openUdp({ host, port: 0 })
  const done = new AbortController()
  const reply = new Promise<dnsPacket.Packet>((resolve, reject) => {
    socket.onPacket((bytes, from) => {
      const packet = from.host === server.host && from.port === server.port ? decode(bytes) : undefined
      if (packet?.id === id && packet.questions?.[0]?.name.toLowerCase() === name) resolve(packet)
    })
    const keepSending = async (): Promise<never> => {
      for (;;) {
        socket.send(query, server, reject)
        await sleep(RESEND_MS, undefined, { signal: done.signal })
      }
    }
    keepSending().catch(reject)
  })
  try {
    const { flags = 0, answers = [] } = await unlessAborted(reply, signal)
    if ((flags & RCODE.mask) === RCODE.noSuchName) return undefined
    if ((flags & RCODE.mask) !== RCODE.noError) throw netError('EAI_AGAIN')
    return answers.flatMap(answer => (answer.type === type ? { address: answer.data, ttl: answer.ttl ?? 0 } : []))
  } finally {
    done.abort()
    socket.close()
  }
}

function decode(bytes: Buffer): dnsPacket.Packet | undefined {
  try {
    return dnsPacket.decode(bytes)
  } catch {
    return undefined
  }
}
