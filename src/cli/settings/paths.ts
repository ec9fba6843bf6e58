import { existsSync } from 'node:fs'
import { isAbsolute, resolve } from 'node:path'
import { expandVariables, meantPath } from '../../common/typed-path.js'
import { homeFolder } from '../../common/user-folders.js'
import { UsageError } from '../errors.js'
import { output } from '../terminal/output.js'

const UNSET_VARIABLE = /^(?:\$[A-Z_]+|\$\{\w+\}|%\w+%)(?=$|[/\\])/
/** What only a shell would expand, such as `~me` or `$(pwd)`, or a variable further on that is not set. */
const UNEXPANDED = /^~[^/\\]+|(?<=^|[/\\])(?:\$[A-Z_]+|%\w+%)(?=$|[/\\])|\$\{[^}]*\}|\$\([^)]*\)/
const ON_A_DRIVE = /^[a-z]:[/\\]/i

/** A setting is read many times over, and warned of once. */
const warned = new Set<string>()

/** Absolute, with `~`, `$NAME` and `%NAME%` expanded. A relative path starts at `base`. */
export function typedPath(given: string, base = '.'): string {
  const expanded = expandVariables(given, process.env)
  const literal = resolve(
    base,
    given.replace(/^~(?=$|[/\\])/, () => homeFolder())
  )
  const path = meantPath(literal, resolve(base, expanded), ({ message }) => warnOnce(literal, message))
  const [unset] = UNSET_VARIABLE.exec(expanded) ?? []
  if (unset && !existsSync(path)) {
    throw new UsageError(`${unset} in "${given}" is not set; set it, or write the whole path.`)
  }
  const [unexpanded] = UNEXPANDED.exec(expanded) ?? []
  if (unexpanded && !existsSync(path)) {
    warnOnce(path, `${unexpanded} in "${given}" cannot be expanded, so the path is ${path}; write it in full.`)
  }
  if (ON_A_DRIVE.test(expanded) && !isAbsolute(expanded)) {
    warnOnce(path, `"${given}" is a Windows path; on this system it means ${path}.`)
  }
  return path
}

/** An operand is changed only if that makes it name something. */
export function typedOperand(given: string): string {
  if (!/^[~$%]/.test(given) || existsSync(given)) return given
  const expanded = expandVariables(given, process.env)
  return existsSync(expanded) ? expanded : given
}

function warnOnce(path: string, message: string): void {
  if (!warned.has(path)) output.warn(message)
  warned.add(path)
}
