// A browser has six connections to a server for all its windows, and an answer may wait for the swarm for minutes.
// So with `Prefer: respond-async` (RFC 7240) a request gives its connection back, and comes again with a ticket.
import { randomUUID } from 'node:crypto'
import { onAbort } from '../../common/on-abort.js'
import type { ServerCall } from '../context.js'

/** How long one request keeps its connection. */
const TURN_MS = 400
/** Work that nobody has come back for in this time is given up. A request may queue in the browser meanwhile. */
const ABANDON_MS = 5000

interface Work {
  readonly url: string
  readonly result: Promise<{ value: unknown }>
  readonly controller: AbortController
  abandonTimer?: NodeJS.Timeout
}

/** One server's work in progress, by ticket. */
export class SlowAnswers {
  readonly #work = new Map<string, Work>()

  /** Gives nothing if it has answered 202 itself. Each ticket's `run` is called once, however often it is asked for. */
  async resultOf(call: ServerCall, run: (signal: AbortSignal) => unknown): Promise<{ value: unknown } | undefined> {
    const { request, response, signal } = call
    const preference = /\brespond-async\b(?:; *ticket=([\w-]+))?/.exec(request.get('Prefer') ?? '')
    if (!preference) return { value: await run(signal) }

    const { originalUrl: url } = request
    const [, shown = ''] = preference
    const known = this.#work.get(shown)
    const [ticket, work] = known?.url === url ? [shown, known] : [randomUUID(), start(url, run)]
    this.#work.set(ticket, work)
    clearTimeout(work.abandonTimer)
    const end = (): void => {
      this.#work.delete(ticket)
      work.controller.abort()
    }

    let timer: NodeJS.Timeout | undefined
    const turnOver = new Promise<'waiting'>(resolve => {
      // A body that is still coming cannot be read once the response has ended.
      timer = setInterval(() => request.complete && resolve('waiting'), TURN_MS)
    })
    const stopListening = onAbort(signal, end)
    try {
      const result = await Promise.race([work.result, turnOver])
      if (result !== 'waiting') return result
    } finally {
      clearInterval(timer)
    }
    stopListening()
    work.abandonTimer = setTimeout(end, ABANDON_MS).unref()
    response.status(202).json({ ticket })
    return undefined
  }
}

function start(url: string, run: (signal: AbortSignal) => unknown): Work {
  const controller = new AbortController()
  const finish = async (): Promise<{ value: unknown }> => ({ value: await run(controller.signal) })
  return { url, controller, result: finish() }
}
