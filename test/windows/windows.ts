// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { LOOPBACK_FLAGS } from '../support/cli.js'
import { Program } from '../support/program.js'
import { tempDir } from '../support/temp.js'
import { until } from '../support/until.js'

const NODE = 'C:\\Program Files\\nodejs\\node.exe'
const CLI = 'C:\\Program Files\\playhead\\dist\\cli.js'
const PRELOAD = 'file:///C:/Program Files/preload.mjs'
const DRIVE = path.join(process.env.WINEPREFIX ?? '', 'drive_c')
const WITHOUT_SETTINGS = Object.fromEntries(
  Object.keys(process.env).flatMap(name => (/^(PLAYHEAD_|FORCE_COLOR$)/.test(name) ? [[name, undefined]] : []))
)

/** A user of Windows, whose folders are all new and have a space and an accent in their path. */
export class User {
  /** As Linux names it. */
  readonly home = fs.mkdtempSync(path.join(DRIVE, 'users', 'Zoë Smith '))

  /** As Linux names it. */
  path(...parts: string[]): string {
    return path.join(this.home, ...parts)
  }

  windowsPath(...parts: string[]): string {
    return path.win32.join('C:\\', path.relative(DRIVE, this.path(...parts)))
  }

  playhead(...args: string[]): WindowsProgram {
    const isOffline = ['info', 'create', 'demo', 'register', 'unregister'].includes(args[0] ?? '')
    return this.node(CLI, ...args, ...(isOffline ? [] : LOOPBACK_FLAGS))
  }

  node(...args: string[]): WindowsProgram {
    return new WindowsProgram([NODE, '--import', PRELOAD, ...args], this.home)
  }

  /** Runs a script to its end, with `fs` at hand, and gives what it printed. */
  async run(script: string): Promise<string> {
    const { code, stdout, stderr } = await this.node('--eval', script).exited()
    if (code !== 0) throw new Error(`The script ended with ${code}:\n${stderr}`)
    return stdout.trim()
  }
}

/** Node under Wine cannot use a pipe from Linux, so its output goes to files. */
export class WindowsProgram {
  readonly #logs = tempDir()
  readonly #program: Program

  constructor(commandLine: readonly string[], cwd: string) {
    const script = 'exec wine "$@" < /dev/null > "$0/stdout" 2> "$0/stderr"'
    for (const name of ['stdout', 'stderr']) fs.writeFileSync(path.join(this.#logs, name), '')
    this.#program = new Program('sh', ['-c', script, this.#logs, ...commandLine], { cwd, env: WITHOUT_SETTINGS })
  }

  get stdoutBytes(): Buffer {
    return fs.readFileSync(path.join(this.#logs, 'stdout'))
  }

  get stderr(): string {
    return fs.readFileSync(path.join(this.#logs, 'stderr'), 'utf8')
  }

  async exited(): Promise<{ code: number | null; stdout: string; stderr: string }> {
    const { code } = await this.#program.exited
    return { code, stdout: this.stdoutBytes.toString(), stderr: this.stderr }
  }

  /** The first line of standard output that matches. */
  async line(pattern: RegExp): Promise<string> {
    const lines = (): string[] => this.stdoutBytes.toString().split('\n').slice(0, -1)
    const find = (): string | undefined => lines().find(line => pattern.test(line))
    await until(() => find() ?? this.#program.hasExited, { what: `a line like ${pattern}` })
    const line = find()
    if (line === undefined) throw new Error(`It ended without printing ${pattern}:\n${this.stderr}`)
    return line
  }

  url(): Promise<string> {
    return this.line(/^http:\/\/\S+$/)
  }

  /** Wine turns SIGINT into Ctrl-C. */
  stop(signal: 'SIGINT' | 'SIGKILL'): ReturnType<WindowsProgram['exited']> {
    this.#program.child.kill(signal)
    return this.exited()
  }
}
