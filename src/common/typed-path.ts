// Paths as people type them where no shell reads them first: in quotes, a config file, a variable or a program.
import { existsSync } from 'node:fs'
import { resolve, sep } from 'node:path'
import { PlayheadError } from './errors.js'
import { printable } from './printable.js'
import { homeFolder } from './user-folders.js'

const HOME = /^(?:~|\$HOME|\$\{HOME\}|\$env:USERPROFILE|%USERPROFILE%|%HOMEDRIVE%%HOMEPATH%|%HOME%)(?=$|[/\\])/i
/** Only a whole part of a path is taken for a variable, but for `${NAME}`. */
const VARIABLE = /(?<=^|[/\\])(?:\$(?:env:)?(\w+)|%(\w+)%)(?=$|[/\\])|\$\{(\w+)\}/gi

export function expandHome(path: string): string {
  return HOME.test(path) ? withOwnSeparators(path).replace(HOME, () => homeFolder()) : path
}

/** Also takes off the quotes that cmd.exe and Docker leave around a variable's value. */
export function expandVariables(path: string, variables: NodeJS.ProcessEnv): string {
  const unquoted = path.replace(/^(["'])(.+)\1$/, '$2')
  const isWindowsStyle = /^%\w+%\\/.test(unquoted) || HOME.test(unquoted)
  const [home = ''] = HOME.exec(unquoted) ?? []
  const rest = (isWindowsStyle ? withOwnSeparators(unquoted) : unquoted)
    .slice(home.length)
    .replace(VARIABLE, (written, dollar?: string, percent?: string, braced?: string) => {
      const value = variables[dollar ?? percent ?? braced ?? '']
      return typeof value === 'string' && value !== '' ? value : written
    })
  return expandHome(home) + rest
}

/**
 * The absolute path that was meant. Version 0.1 expanded nothing, and made folders with names such as `$HOME`.
 * Where there is one, it holds the user's files, and stays in use.
 */
export function meantPath(literal: string, meant: string, warn: (warning: PlayheadError) => void): string {
  const [asWritten, asMeant] = [resolve(literal), resolve(meant)]
  if (asWritten === asMeant || !existsSync(asWritten)) return asMeant
  const message = `Using ${asWritten}, which exists under that very name; if you meant ${asMeant}, move it there.`
  warn(new PlayheadError('INVALID_ARGUMENT', printable(message)))
  return asWritten
}

function withOwnSeparators(path: string): string {
  return path.replaceAll('\\', sep)
}
