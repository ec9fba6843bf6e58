// One job at one size: the commands, and then a daemon's life from adding to removing.
import fs from 'node:fs'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { COMMANDS, STREAM } from '../../src/cli/commands/index.js'
import { freePort } from '../../test/support/ports.js'
import { tempDir } from '../../test/support/temp.js'
import { usageOf } from '../clients.js'
import { callsFor, rpc } from './calls.js'
import { type Cost, cpuMsOf, Probed, type ProbeOptions, untilQuiet } from './probed.js'
import { type Job, writeFiles } from './shapes.js'

export interface Step extends Cost {
  /** The HTTP status, or a command's exit code. */
  answer: string
}

export interface Trial {
  steps: Map<string, Step>
  /** Of one core, with the page open on the torrent. */
  pagePercent: number
  /** After the start, and at the end. */
  peakMiB: [number, number]
}

export interface TrialOptions extends ProbeOptions {
  /** Of the routes and commands, only those with such a name. */
  only: RegExp
  pageSeconds: number
}

const POLL_MS = 250
const START_TIMEOUT_MS = 600_000

export async function runTrial(job: Job, { only, pageSeconds, ...probing }: TrialOptions): Promise<Trial> {
  const [home, dir, stateDir] = [tempDir(), tempDir(), tempDir()]
  const last = job.torrents.at(-1)
  if (!last) throw new Error('A job needs a torrent.')
  const { infoHash, name } = last.torrent
  const steps = new Map<string, Step>()
  writeFiles(job, dir)

  const [source, folder] = [last.torrent.torrentPath(), path.join(dir, name)]
  const commands: Record<string, string[]> = {
    stream: [source, '--list'],
    info: [source],
    create: [folder, '--output', path.join(home, 'made.torrent')],
    download: [source, '--dir', dir, '--select', '0'],
    seed: [folder]
  }
  for (const { name } of [STREAM, ...COMMANDS]) {
    const [args, step] = [commands[name], `playhead ${name}`]
    if (!args || !only.test(step)) continue
    const program = new Probed([name, ...args], tempDir(), probing)
    if (name === 'seed') await program.waitFor(/magnet:/, 'stdout', START_TIMEOUT_MS).then(() => program.stop())
    const { code } = await program.exited
    steps.set(step, { ...(await program.end(step)), answer: String(code) })
  }

  const [port, torrServerPort] = [await freePort(), await freePort()]
  const [url, torrServerUrl] = [`http://127.0.0.1:${port}/`, `http://127.0.0.1:${torrServerPort}/`]
  const flags = { dir, 'state-dir': stateDir, port, torrserver: torrServerPort, connections: 1000 }
  const serve = ['serve', ...Object.entries(flags).flatMap(([flag, value]) => [`--${flag}`, String(value)])]
  const listening = (): Promise<unknown> => daemon.waitFor(/^http:/m, 'stdout', START_TIMEOUT_MS)
  async function settled(): Promise<string> {
    const stats = async (): Promise<string> => (await fetch(`${url}api/torrents/${infoHash}/stats`)).text()
    while (/"state":"(checking|metadata)"/.test(await stats())) await sleep(POLL_MS)
    await untilQuiet(daemon)
    return '200'
  }
  async function measure(step: string, work: () => Promise<string>): Promise<void> {
    if (process.env.BENCH_VERBOSE) console.error(step)
    await daemon.begin()
    const answer = await work().catch((cause: unknown) => {
      throw new Error(`"${step}" got no answer:\n${daemon.stderr.replace(/\nprobe .*\n/g, '').slice(-2000)}`, { cause })
    })
    steps.set(step, { ...(await daemon.end(step)), answer })
  }

  let daemon = new Probed(serve, home, probing)
  await listening()
  await daemon.end('empty')
  await measure('add', () => addAll(url, job).then(settled))
  await measure('stop', async () => String((await daemon.stop('SIGTERM')).code))
  savePositions(stateDir, infoHash, job.seen ?? 0)

  daemon = new Probed(serve, home, probing)
  const answer = await listening().then(settled)
  steps.set('start', { ...(await daemon.end('start')), answer })
  const startMiB = usageOf(daemon).peakMiB
  const pagePercent = await measurePage(daemon, `${url}api/events?torrent=${infoHash}`, pageSeconds)

  for (const call of callsFor({ ...job, url, torrServerUrl, infoHash })) {
    if (!only.test(call.name)) continue
    // Only this one answers before its work is done.
    await measure(call.name, () => (call.name === 'RPC torrent-verify' ? call.send().then(settled) : call.send()))
  }
  if (only.test('remove')) await measure('remove', () => rpc(url, 'torrent-remove', { 'delete-local-data': true }))
  return { steps, pagePercent, peakMiB: [startMiB, usageOf(daemon).peakMiB] }
}

async function addAll(url: string, { torrents }: Job): Promise<void> {
  await pLimit(4).map(torrents, async ({ torrent, trackers }) => {
    const init = { method: 'POST', headers: { 'Content-Type': 'application/x-bittorrent' } }
    const answer = await fetch(`${url}api/torrents?label=torrserver`, {
      ...init,
      body: torrent.torrentFile({ trackers })
    })
    const text = await answer.text()
    if (!answer.ok) throw new Error(text)
  })
}

/** As a viewer leaves them who has watched from the first file on, and then gone back to that. */
function savePositions(stateDir: string, infoHash: string, count: number): void {
  const seen = { time: 0, duration: 60, seen: true, hidden: false }
  const positions = Array.from({ length: count }, (_, fileIndex) => ({
    ...seen,
    fileIndex,
    updatedAt: count - fileIndex
  }))
  fs.mkdirSync(path.join(stateDir, 'positions'), { recursive: true })
  fs.writeFileSync(path.join(stateDir, 'positions', `${infoHash}.json`), JSON.stringify({ version: 1, positions }))
}

async function measurePage(daemon: Probed, eventsUrl: string, seconds: number): Promise<number> {
  if (seconds === 0) return NaN
  const closing = new AbortController()
  const { body } = await fetch(eventsUrl, { signal: closing.signal })
  const reading = body?.pipeTo(new WritableStream()).catch(() => undefined)
  await untilQuiet(daemon)
  const before = cpuMsOf(daemon)
  await sleep(seconds * 1000)
  const spentMs = cpuMsOf(daemon) - before
  closing.abort()
  await reading
  return spentMs / seconds / 10
}
