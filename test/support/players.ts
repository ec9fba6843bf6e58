// @module-tag system
import net from 'node:net'
import path from 'node:path'
import readline from 'node:readline'
import fs from 'node:fs'
import { onCleanup } from './cleanup.js'
import { Program } from './program.js'
import { homeEnv, tempDir } from './temp.js'
import { until } from './until.js'

const NOBODY = '65534'

/** A real player without a screen or a sound card. Each step resolves once the player has shown a frame. */
export interface HeadlessPlayer {
  open(url: string): Promise<void>
  seek(seconds: number): Promise<void>
  /** Seconds. */
  position(): Promise<number>
}

interface MpvMessage {
  request_id?: number
  error?: string
  data?: unknown
  event?: string
  file_error?: string
}

export class Mpv implements HeadlessPlayer {
  readonly #socket: net.Socket
  readonly #listeners = new Set<(message: MpvMessage) => void>()
  #requests = 0

  /** Starts it idle, so that its own start-up is no part of `open`. */
  static async start(args: readonly string[] = []): Promise<Mpv> {
    const home = tempDir()
    const address = path.join(home, 'mpv.socket')
    const headless = ['--no-config', '--vo=null', '--ao=null', '--ytdl=no', '--load-scripts=no', '--quiet', '--idle']
    new Program('mpv', [...headless, `--input-ipc-server=${address}`, ...args], { env: homeEnv(home), input: '' })
    return new Mpv(await until(() => connect(address), { what: "mpv's socket" }))
  }

  private constructor(socket: net.Socket) {
    this.#socket = socket
    onCleanup(() => socket.destroy())
    const tell = (message: MpvMessage): void => this.#listeners.forEach(listener => listener(message))
    readline
      .createInterface(socket)
      .on('line', line => tell(JSON.parse(line)))
      .on('error', () => socket.destroy())
    socket.on('close', () => tell({ file_error: 'it has ended' }))
  }

  open(url: string): Promise<void> {
    return this.#untilFrame('loadfile', url)
  }

  seek(seconds: number): Promise<void> {
    return this.#untilFrame('seek', seconds, 'absolute')
  }

  async position(): Promise<number> {
    return Number(await this.property('time-pos'))
  }

  async property(name: string): Promise<unknown> {
    return (await this.command('get_property', name)).data
  }

  command(...command: (string | number)[]): Promise<MpvMessage> {
    const id = ++this.#requests
    this.#socket.write(`${JSON.stringify({ command, request_id: id })}\n`)
    return this.#next(message => message.request_id === id)
  }

  async #untilFrame(...command: (string | number)[]): Promise<void> {
    await Promise.all([this.#next(message => message.event === 'playback-restart'), this.command(...command)])
  }

  #next(isAwaited: (message: MpvMessage) => boolean): Promise<MpvMessage> {
    return new Promise((resolve, reject) => {
      const listener = (message: MpvMessage): void => {
        if (message.file_error) reject(new Error(`mpv failed: ${message.file_error}`))
        else if (isAwaited(message)) resolve(message)
        else return
        this.#listeners.delete(listener)
      }
      this.#listeners.add(listener)
    })
  }
}

/** The command line of a VLC without a screen. Debian's refuses root, so root runs it as nobody. */
export function headlessVlc(): string[] {
  const asNobody = process.getuid?.() === 0 ? [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'] : []
  const headless = ['--vout=dummy', '--aout=dummy', '--avcodec-hw=none', '--no-dbus', '--ignore-config']
  const offline = ['--no-metadata-network-access', '--no-auto-preparse']
  return ['setpriv', ...asNobody, 'vlc', ...headless, ...offline]
}

/** A temporary folder that VLC can write to, whoever it runs as. */
export function vlcHome(): string {
  const home = tempDir()
  fs.chmodSync(home, 0o777)
  return home
}

export class Vlc implements HeadlessPlayer {
  readonly #program: Program

  constructor() {
    const [command = '', ...args] = headlessVlc()
    const home = vlcHome()
    this.#program = new Program(command, [...args, '--intf=cli'], { cwd: home, env: homeEnv(home) })
  }

  async open(url: string): Promise<void> {
    await this.ask(`add ${url}`)
    await this.#untilFrames()
  }

  /** VLC gives the target as its time at once, so only a later time shows that it has got there. */
  async seek(seconds: number): Promise<void> {
    await this.ask(`seek ${seconds}`)
    await until(async () => (await this.position()) > seconds)
    await this.#untilFrames()
  }

  async position(): Promise<number> {
    return Number(await this.ask('get_time'))
  }

  /** Types a command of VLC's console, and gives what comes before the next prompt. */
  async ask(command: string): Promise<string> {
    await this.#program.waitFor(/> $/)
    const from = this.#program.stdout.length
    this.#program.child.stdin.write(`${command}\n`)
    await this.#program.waitFor(new RegExp(`^[^]{${from}}[^]*> $`))
    return this.#program.stdout.slice(from, -2).trim()
  }

  async #untilFrames(): Promise<void> {
    const decoded = async (): Promise<number> =>
      Number(/video decoded\s*:\s*(\d+)/.exec(await this.ask('stats'))?.[1] ?? 0)
    const before = await decoded()
    await until(async () => (await decoded()) > before)
  }
}

function connect(address: string): Promise<net.Socket | undefined> {
  return new Promise(resolve => {
    const socket = net.connect(address, () => resolve(socket)).on('error', () => resolve(undefined))
  })
}
