// In TOML a backslash between double quotes starts an escape, so "C:\Users" is an error and "C:\temp\new" another path.
import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { parse } from 'smol-toml'
import { UsageError } from '../errors.js'

const KEY = /^\s*["']?([\w-]+)["']?\s*=\s*(.*)$/
const STRING_OR_COMMENT = /'[^']*'|#.*|"([^"]*)"/g
/** Doubled backslashes, quotes and \u escapes are written on purpose. */
const ACCIDENTAL_ESCAPE = /(?<!\\)(?:\\\\)*\\[btnfrex]/
/** As in `/My\ Videos`, copied from a shell. */
const SHELL_ESCAPE = /\\(?=[ ()[\]&'!])/g

interface PathLine {
  key: string
  number: number
  /** What follows the `=`, or the whole line within a list. */
  value: string
}

/** Explains an error on a line that sets a path, by showing that line as it should be. */
export function explainPathLine(text: string, path: string, isPath: (key: string) => boolean, number: number): void {
  const line = pathLines(text, isPath).find(each => each.number === number)
  if (!line) return
  const escaped = doubleQuoted(line).find(written => written.includes('\\'))
  if (escaped !== undefined) throw escapeError(line, escaped, path)
  if (!/^[^"'[\]#]/.test(line.value) || !KEY.test(text.split('\n')[number - 1] ?? '')) return
  const bare = line.value.replace(/\s+#.*/, '').replace(/^[“„‘]|[”“’]$/g, '')
  throw new UsageError(`Line ${number} of ${path} needs plain quotes around its path; write ${rewritten(line, bare)}.`)
}

/** For a file that parses. Version 0.1 took such a path as TOML reads it, so one that exists stays in use. */
export function refuseAccidentalEscapes(text: string, path: string, isPath: (key: string) => boolean): void {
  for (const line of pathLines(text, isPath)) {
    for (const written of doubleQuoted(line).filter(each => ACCIDENTAL_ESCAPE.test(each) && !each.endsWith('\\'))) {
      const { value } = parse(`value = "${written}"`)
      if (typeof value !== 'string' || !existsSync(resolve(dirname(path), value)))
        throw escapeError(line, written, path)
    }
  }
}

function pathLines(text: string, isPath: (key: string) => boolean): PathLine[] {
  let key = ''
  return text.split('\n').flatMap((line, index) => {
    const [, newKey = key, value = line] = KEY.exec(line) ?? []
    key = newKey
    return isPath(key) ? [{ key, number: index + 1, value: value.trim() }] : []
  })
}

function doubleQuoted({ value }: PathLine): string[] {
  return [...value.matchAll(STRING_OR_COMMENT)].flatMap(([, written]) => written ?? [])
}

function escapeError(line: PathLine, written: string, path: string): UsageError {
  const problem = `Line ${line.number} of ${path} has backslashes in double quotes, where they start escapes`
  return new UsageError(`${problem}; write ${rewritten(line, written)}.`)
}

/** Single quotes take a path as it is, unless it holds one. */
function rewritten({ key }: PathLine, written: string): string {
  const path = written.includes('/') ? written.replace(SHELL_ESCAPE, '') : written
  return `${key} = ${path.includes("'") ? JSON.stringify(path) : `'${path}'`}`
}
