import type { ChildProcess } from 'node:child_process'
import program from '#built/getaddrinfo'
import { netError } from './failure.js'
import { runProgram } from './run-program.js'

/** What the child process says of one name. */
export interface SystemAnswer {
  name: string
  addresses: string[]
  code?: string
}

/** libuv gives half of its threads to look-ups. */
const THREADS = '128'

/**
 * Asks the system's resolver, in a child process. In our own, `getaddrinfo` would run two at a time on the threads
 * that the disk needs, could not be cancelled, and would hold up the exit.
 */
export class SystemResolver {
  readonly #child: ChildProcess
  readonly #pending = new Map<string, { answer: Promise<SystemAnswer>; settle: (answer: SystemAnswer) => void }>()

  constructor() {
    this.#child = runProgram(program, [], {
      env: { UV_THREADPOOL_SIZE: THREADS },
      stdio: ['ignore', 'ignore', 'ignore', 'ipc']
    })
    this.#child.on('message', (answer: SystemAnswer) => this.#settle(answer))
    for (const event of ['error', 'exit']) {
      this.#child.on(event, () => {
        for (const name of this.#pending.keys()) this.#settle({ name, addresses: [] })
      })
    }
  }

  /** Addresses of both families. */
  async lookup(name: string): Promise<string[]> {
    const { addresses, code = 'EAI_AGAIN' } = await (this.#pending.get(name)?.answer ?? this.#ask(name))
    if (addresses.length === 0) throw netError(code)
    return addresses
  }

  close(): void {
    this.#child.kill('SIGKILL')
  }

  #ask(name: string): Promise<SystemAnswer> {
    let settle: (answer: SystemAnswer) => void = () => undefined
    const answer = new Promise<SystemAnswer>(resolve => (settle = resolve))
    this.#pending.set(name, { answer, settle })
    this.#child.send(name)
    return answer
  }

  #settle(answer: SystemAnswer): void {
    this.#pending.get(answer.name)?.settle(answer)
    this.#pending.delete(answer.name)
  }
}
