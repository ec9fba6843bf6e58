import { readFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { parse, TomlError } from 'smol-toml'
import { nearest } from '../../common/check.js'
import { messageOf, systemCode } from '../../common/errors.js'
import { type Flag, keysOf } from '../../settings/entry.js'
import { UsageError } from '../errors.js'
import { explainPathLine, refuseAccidentalEscapes } from './quoted-paths.js'
import type { Given, Source } from './settings.js'

/** A TOML file whose keys are the long names of `flags`. Gives undefined if there is no such file. */
export async function readConfigFile(path: string, flags: readonly Flag[]): Promise<Source | undefined> {
  const text = await readText(path)
  if (text === undefined) return undefined
  const byKey = new Map(flags.flatMap(flag => keysOf(flag).map(key => [key, flag])))
  const given = new Map<string, Given>()
  const isPath = (key: string): boolean => {
    const kind = byKey.get(usualKey(key))?.kind
    return (kind?.item ?? kind)?.isPath !== undefined
  }

  for (const [written, value] of Object.entries(parseToml(text, path, isPath))) {
    const key = usualKey(written)
    const label = `"${written}" in ${path}`
    const flag = byKey.get(key)
    if (!flag) throw new UsageError(`${label} is not a setting; ${keyAdvice(key, [...byKey.keys()])}`)
    if (given.has(flag.name)) throw new UsageError(`${label} repeats an earlier setting; leave one out.`)
    // A service's working folder is arbitrary, so a relative path starts beside the file.
    given.set(flag.name, {
      label,
      texts: textsOf(value, flag, label),
      isNegated: key !== flag.name,
      folder: dirname(path)
    })
  }
  return given
}

function usualKey(written: string): string {
  return written.replace(/(?<=[a-z])(?=[A-Z])|_/g, '-').toLowerCase()
}

function keyAdvice(key: string, keys: readonly string[]): string {
  const guess = nearest(key, keys)
  if (guess && guess.distance <= 2) return `did you mean ${guess.name}?`
  return 'use the long flags of "playhead serve --help" as keys.'
}

/** Windows tools save UTF-16, or put a byte-order mark before UTF-8. */
async function readText(path: string): Promise<string | undefined> {
  let bytes: Buffer
  try {
    bytes = await readFile(path)
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined
    throw new UsageError(`Cannot read ${path} (${systemCode(error) ?? messageOf(error)}); check the file.`)
  }
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8'
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
    if (!text.includes('\0')) return text.replace(/\r\n?/g, '\n')
  } catch {
    // A code page cannot be told from a few letters, and a wrong guess would name another folder.
  }
  throw new UsageError(`${path} is not UTF-8 text; save it again as UTF-8.`)
}

function parseToml(text: string, path: string, isPath: (key: string) => boolean): Record<string, unknown> {
  try {
    const table = parse(text)
    refuseAccidentalEscapes(text, path, isPath)
    return table
  } catch (error) {
    if (!(error instanceof TomlError)) throw error
    if (/[\u00a0\u2007\u202f]/.test(text.split('\n')[error.line - 1] ?? '')) {
      throw new UsageError(`Line ${error.line} of ${path} has a no-break space, as web pages do; type the line again.`)
    }
    explainPathLine(text, path, isPath, error.line)
    // The rest of its message quotes the file, which may hold the token.
    const reason = /: (.*)/.exec(error.message)?.[1] ?? 'it is not TOML'
    throw new UsageError(`Line ${error.line} of ${path} is wrong (${reason}); write TOML, such as upload-limit = "2M".`)
  }
}

function textsOf(value: unknown, flag: Flag, label: string): string[] {
  const items: unknown[] = Array.isArray(value) && flag.kind.item ? value : [value]
  return items.map(item => {
    if (typeof item === 'string' || typeof item === 'number' || typeof item === 'boolean') return String(item)
    throw new UsageError(`${label} needs ${flag.kind.item ? 'a list of plain values' : 'one plain value'}.`)
  })
}
