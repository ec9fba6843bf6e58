import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process'
import { onCleanup } from './cleanup.js'

export interface ProgramOptions {
  cwd?: string
  /** Added to this process's variables; undefined removes one. */
  env?: Record<string, string | undefined>
  /** Written to standard input, which is then closed. Without it, standard input stays open. */
  input?: string | Uint8Array
}

export interface Exit {
  code: number | null
  signal: NodeJS.Signals | null
  stdout: string
  stderr: string
}

/** A child process whose output is kept. It is killed, with its own children, when the test ends. */
export class Program {
  readonly child: ChildProcessWithoutNullStreams
  /** Resolves however it ends. A program that cannot start has no code, and the reason in `stderr`. */
  readonly exited: Promise<Exit>
  stderr = ''
  hasExited = false
  readonly #output: Buffer[] = []

  constructor(command: string, args: readonly string[], { cwd, env, input }: ProgramOptions = {}) {
    this.child = spawn(command, args, { cwd, env: { ...process.env, ...env }, detached: true })
    this.child.stdout.on('data', (bytes: Buffer) => this.#output.push(bytes))
    this.child.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text))
    this.child.on('error', error => (this.stderr += error.message))
    this.child.stdin.on('error', () => this.child.stdin.destroy())
    if (input !== undefined) this.child.stdin.end(input)
    this.exited = new Promise(resolve => {
      this.child.on('close', (code, signal) => {
        this.hasExited = true
        resolve({ code: this.child.pid === undefined ? null : code, signal, stdout: this.stdout, stderr: this.stderr })
      })
    })
    onCleanup(() => this.#killGroup())
  }

  get stdoutBytes(): Buffer {
    return Buffer.concat(this.#output)
  }

  get stdout(): string {
    return this.stdoutBytes.toString()
  }

  /** Waits for a match in the output, and fails at once if the program ends without one. */
  waitFor(pattern: RegExp, stream: 'stdout' | 'stderr' = 'stdout', timeout = 60_000): Promise<RegExpExecArray> {
    // Benchmarks time what follows the URL, so this listens and does not poll.
    return new Promise((resolve, reject) => {
      const fail = (why: string): void => reject(new Error(`${why} without printing ${pattern}:\n${this.stderr}`))
      const timer = setTimeout(() => fail(`It ran for ${timeout} ms`), timeout).unref()
      const check = (): void => {
        const match = pattern.exec(this[stream])
        if (!match) return
        clearTimeout(timer)
        this.child[stream].off('data', check)
        resolve(match)
      }
      this.child[stream].on('data', check)
      check()
      void this.exited.then(() => fail('It ended'))
    })
  }

  /** The first URL that stands on a line of its own. */
  async url(): Promise<string> {
    const [url] = await this.waitFor(/^http:\/\/\S+(?=\r?\n)/m)
    return url
  }

  /** Signals the program alone, not its children, and waits for its end. */
  stop(signal: NodeJS.Signals = 'SIGINT'): Promise<Exit> {
    this.child.kill(signal)
    return this.exited
  }

  async #killGroup(): Promise<void> {
    if (this.child.pid === undefined) return
    try {
      process.kill(-this.child.pid, 'SIGKILL')
    } catch {
      // The whole group has ended already.
    }
    // A grandchild in another group may hold the pipes open.
    this.child.stdout.destroy()
    this.child.stderr.destroy()
    await this.exited
  }
}

/** Runs a program to its end and gives its output. Throws, with its messages, unless it succeeds. */
export async function run(command: string, args: readonly string[], options?: ProgramOptions): Promise<string> {
  const { code, signal, stdout, stderr } = await new Program(command, args, { input: '', ...options }).exited
  if (code !== 0) throw new Error(`${[command, ...args].join(' ')} ended with ${code ?? signal}:\n${stderr}${stdout}`)
  return stdout
}
