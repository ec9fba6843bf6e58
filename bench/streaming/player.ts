// A player that knows only HTTP: it reads the head and the index, plays, and seeks. Every byte is checked.
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import type { TestTorrent } from '../../test/support/torrents.js'
import { NothingSent } from '../clients.js'
import type { Scenario } from './scenarios.js'

const HEAD_BYTES = 64 * 1024
const INDEX_BYTES = 256 * 1024
export const START_BUFFER_S = 2
const RESUME_BUFFER_S = 1
const MAX_BUFFER_S = 30
export const TIMEOUT_S = 60
const DRAIN_TIMEOUT_S = 120

export const clock = (): number => performance.now() / 1000

export interface Stream {
  url: string
  film: TestTorrent
  /** Leads to the URL's server, if that is in another network namespace. */
  socketPath?: string
}

/** By `clock`. */
export interface Span {
  from: number
  to: number
}

/** In seconds. */
export interface Waits {
  start: number
  seeks: number[]
  stalled: number
  /** From each time that the player's buffer filled, to the next seek or the end. */
  buffered: Span[]
}

interface Playback {
  /** When the picture first moved. */
  movedAt: number
  /** How long it froze after that. */
  stalled: number
  buffered: Span[]
}

/** An open-ended range request, as VLC, mpv and browsers send. */
class Reader {
  received = 0
  response: http.IncomingMessage | undefined
  readonly #request: http.ClientRequest
  #error: Error | undefined

  constructor({ url, film, socketPath }: Stream, offset: number) {
    const fail = (error: Error): void => void (this.#error ??= error)
    this.#request = http.get(url, { agent: false, socketPath, headers: { range: `bytes=${offset}-` } }, response => {
      this.response = response.on('error', fail)
      if (response.statusCode !== 206) fail(new Error(`status ${String(response.statusCode)} for a range`))
      response.on('data', (bytes: Buffer) => {
        const position = offset + this.received
        if (!bytes.equals(film.read(position, bytes.length))) fail(new Error(`wrong bytes near ${position}`))
        this.received += bytes.length
      })
    })
    this.#request.on('error', fail)
  }

  /** Waits for `bytes` in all, and gives up once `timeout` has passed. */
  async until(bytes: number, timeout = TIMEOUT_S): Promise<void> {
    const giveUpAt = clock() + timeout
    while (this.received < bytes && !this.#error && clock() < giveUpAt) await sleep(2)
    this.throwIfFailed()
  }

  throwIfFailed(): void {
    if (this.#error) throw this.#error
  }

  close(): void {
    this.#request.destroy()
  }
}

async function fetchPart(stream: Stream, offset: number, bytes: number, timeout?: number): Promise<number> {
  const reader = new Reader(stream, offset)
  await reader.until(bytes, timeout).finally(() => reader.close())
  return reader.received
}

async function play(stream: Stream, offset: number, scenario: Scenario): Promise<Playback> {
  const { byteRate, dwell, playerBuffer = MAX_BUFFER_S } = scenario
  const reader = new Reader(stream, offset)
  try {
    await reader.until(START_BUFFER_S * byteRate)
    const movedAt = clock()
    let stalled = 0
    let filledAt: number | undefined
    for (let position = 0; position < dwell && stalled < TIMEOUT_S; position = clock() - movedAt - stalled) {
      const ahead = reader.received / byteRate - position
      if (ahead > playerBuffer) {
        filledAt ??= clock()
        reader.response?.pause()
      } else {
        reader.response?.resume()
      }
      if (ahead <= 0) {
        const frozeAt = clock()
        await reader.until((position + RESUME_BUFFER_S) * byteRate)
        stalled += clock() - frozeAt
      }
      await sleep(10)
    }
    reader.throwIfFailed()
    return { movedAt, stalled, buffered: filledAt === undefined ? [] : [{ from: filledAt, to: clock() }] }
  } finally {
    reader.close()
  }
}

export async function watch(stream: Stream, scenario: Scenario, offsets: number[], launchedAt: number): Promise<Waits> {
  if ((await fetchPart(stream, 0, HEAD_BYTES)) === 0) throw new NothingSent(`sent nothing in ${TIMEOUT_S} s`)
  await fetchPart(stream, scenario.length - INDEX_BYTES, INDEX_BYTES)
  const opening = await play(stream, 0, scenario)
  const waits: Waits = {
    start: opening.movedAt - launchedAt,
    seeks: [],
    stalled: opening.stalled,
    buffered: opening.buffered
  }
  for (const offset of offsets) {
    const askedAt = clock()
    const { movedAt, stalled, buffered } = await play(stream, offset, scenario)
    waits.seeks.push(movedAt - askedAt)
    waits.stalled += stalled
    waits.buffered.push(...buffered)
  }
  return waits
}

/** Reads the whole film as fast as it comes. */
export async function drain(stream: Stream): Promise<{ bytes: number; seconds: number }> {
  const askedAt = clock()
  const bytes = await fetchPart(stream, 0, stream.film.length, DRAIN_TIMEOUT_S)
  if (bytes === 0) throw new Error(`sent nothing in ${DRAIN_TIMEOUT_S} s`)
  return { bytes, seconds: clock() - askedAt }
}
