import type { Socket } from 'node:net'

/** One connection, as the swarm's clock sees it. */
export interface Link {
  /** Nothing will happen until more bytes arrive, so the clock may rest. */
  readonly isIdle: boolean
  /** Takes in what has arrived, and returns how many bytes the link could carry in `elapsed` seconds. */
  prepare(now: number, elapsed: number): number
  transmit(now: number, allowance: number): void
}

/** Moves every link on, sharing the viewer's downlink fairly between those that have data to send. */
export class LinkClock {
  readonly #links = new Set<Link>()
  readonly #downlink: number
  readonly #tickMs: number
  #startedAt = performance.now()
  #lastTick = 0
  #timer: NodeJS.Timeout | undefined

  constructor(downlink: number, tickMs: number) {
    this.#downlink = downlink
    this.#tickMs = tickMs
  }

  /** Seconds. */
  now(): number {
    return (performance.now() - this.#startedAt) / 1000
  }

  restart(): void {
    this.#startedAt = performance.now()
    this.#lastTick = 0
  }

  add(link: Link): void {
    this.#links.add(link)
    this.wake()
  }

  remove(link: Link): void {
    this.#links.delete(link)
  }

  wake(): void {
    if (this.#timer) return
    this.#lastTick = this.now()
    this.#timer = setInterval(() => this.#tick(), this.#tickMs)
  }

  #tick(): void {
    const now = this.now()
    const elapsed = now - this.#lastTick
    this.#lastTick = now
    const demands = [...this.#links].map(link => ({ link, bytes: link.prepare(now, elapsed) }))
    demands.sort((a, b) => a.bytes - b.bytes)
    let left = this.#downlink * elapsed
    for (const [index, { link, bytes }] of demands.entries()) {
      const allowance = Math.min(bytes, left / (demands.length - index))
      left -= allowance
      link.transmit(now, allowance)
    }
    if (demands.every(({ link }) => link.isIdle)) {
      clearInterval(this.#timer)
      this.#timer = undefined
    }
  }
}

/** Holds bytes back until their time has come, in order. */
export class DelayLine {
  readonly #items: { due: number; bytes: Buffer }[] = []
  readonly #deliver: (bytes: Buffer) => void

  constructor(deliver: (bytes: Buffer) => void) {
    this.#deliver = deliver
  }

  get isEmpty(): boolean {
    return this.#items.length === 0
  }

  push(due: number, bytes: Buffer): void {
    this.#items.push({ due, bytes })
  }

  flush(now: number): void {
    for (let item = this.#items[0]; item && item.due <= now; item = this.#items[0]) {
      this.#items.shift()
      this.#deliver(item.bytes)
    }
  }
}

/** Delivers what a new socket receives half a round trip late, after a whole one for TCP's handshake. */
export function delayInput(socket: Socket, clock: LinkClock, rtt: number, deliver: (bytes: Buffer) => void): DelayLine {
  const line = new DelayLine(deliver)
  const connectedAt = clock.now() + rtt
  socket.on('data', (bytes: Buffer) => {
    line.push(Math.max(clock.now(), connectedAt) + rtt / 2, bytes)
    clock.wake()
  })
  return line
}

/** Joins two sockets through a round trip. */
export function relay(near: Socket, far: Socket, clock: LinkClock, rtt: number): Link {
  const directions = [[near, far] as const, [far, near] as const]
  const lines = directions.map(([from, to]) => {
    from.on('error', () => from.destroy()).on('close', () => to.destroy())
    return delayInput(from, clock, rtt, bytes => to.write(bytes))
  })
  return {
    get isIdle() {
      return lines.every(line => line.isEmpty)
    },
    prepare: () => 0,
    transmit: now => lines.forEach(line => line.flush(now))
  }
}
