// Windows's registry, through reg.exe and its .reg files. Those are UTF-16, where its other output is in a code page.
import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { isObject } from '../../common/guards.js'
import { messageOf, PlayheadError } from '../../common/errors.js'

const ROOT = 'HKEY_CURRENT_USER\\Software\\'
const VALUE = /^(?:@|"((?:[^"\\]|\\.)*)")=(.*)$/s

/** A key is below HKCU\Software. The default value's name is empty. */
export type Place = readonly [key: string, name: string]
/** `data` is as a .reg file writes it, such as `"text"` or `hex(2):41,00`. Without it, the value is deleted. */
export type Change = readonly [...Place, data: string | undefined]

export function systemProgram(name: string): string {
  return join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name)
}

export function asData(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`
}

export function asText(data: string | undefined): string | undefined {
  return data?.startsWith('"') ? data.slice(1, -1).replace(/\\(.)/g, '$1') : undefined
}

/** Some keys and all below them, as they were when they were read. Names have no case. */
export class Keys {
  readonly #values = new Map<string, Map<string, string>>()

  static async read(roots: readonly string[]): Promise<Keys> {
    const keys = new Keys()
    for (const text of await Promise.all(roots.map(exported))) {
      let values = new Map<string, string>()
      for (const line of text.replace(/,\\\r\n */g, ',').split('\r\n')) {
        if (line.startsWith('['))
          keys.#values.set(line.slice(1 + ROOT.length, -1).toLowerCase(), (values = new Map<string, string>()))
        const [, name = '', data] = VALUE.exec(line) ?? []
        if (data !== undefined) values.set(name.toLowerCase(), data)
      }
    }
    return keys
  }

  has(key: string): boolean {
    return this.#values.has(key.toLowerCase())
  }

  get([key, name]: Place | Change): string | undefined {
    return this.#values.get(key.toLowerCase())?.get(name.toLowerCase())
  }

  /** Whether it has no value, and no key below it but `ignored`. */
  isEmpty(key: string, ignored: readonly string[]): boolean {
    const below = [...this.#values.keys()].filter(other => other.startsWith(`${key.toLowerCase()}\\`))
    const hasKeys = below.some(other => !ignored.some(each => each.toLowerCase() === other))
    return !hasKeys && this.#values.get(key.toLowerCase())?.size === 0
  }
}

export function writeRegistry(changes: readonly Change[], deletedKeys: readonly string[] = []): Promise<void> {
  const lines = [
    '\ufeffWindows Registry Editor Version 5.00',
    ...changes.flatMap(([key, name, data = '-']) => ['', `[${ROOT}${key}]`, `${name ? asData(name) : '@'}=${data}`]),
    ...deletedKeys.flatMap(key => ['', `[-${ROOT}${key}]`]),
    ''
  ]
  return withFile(async file => {
    await writeFile(file, lines.join('\r\n'), 'utf16le')
    await reg('import', file)
  })
}

function exported(key: string): Promise<string> {
  return withFile(file =>
    reg('export', ROOT + key, file, '/y').then(
      () => readFile(file, 'utf16le'),
      (error: unknown) => {
        // Its status for a key that does not exist.
        if (isObject(error) && error.code === 1) return ''
        throw error
      }
    )
  )
}

function reg(...args: string[]): Promise<unknown> {
  return promisify(execFile)(systemProgram('reg.exe'), args, { windowsHide: true })
}

async function withFile<Result>(work: (file: string) => Promise<Result>): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'playhead-'))
  try {
    return await work(join(folder, 'keys.reg'))
  } catch (cause) {
    const message = `The registry cannot be used (${messageOf(cause).trim()}); check that you may run reg.exe.`
    throw new PlayheadError('PROGRAM_FAILED', message, { cause })
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
