import { readFile } from 'node:fs/promises'
import { isIP } from 'node:net'
import { join } from 'node:path'
import { usualSpelling } from './address.js'

const PATH =
  process.platform === 'win32'
    ? join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'drivers', 'etc', 'hosts')
    : '/etc/hosts'

/** In lower case. Without its NULs, a file that Notepad saved as UTF-16 reads like any other. */
export async function readHostsFile(): Promise<string> {
  const text = await readFile(PATH, 'latin1').catch(() => '')
  return text
    .replaceAll('\0', '')
    .replace(/[\x80-\xff]/g, ' ')
    .toLowerCase()
}

/** It searches and does not parse, since a file that blocks advertisers has a hundred thousand lines. */
export function findInHostsFile(text: string, name: string): string[] {
  const addresses = new Set<string>()
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + name.length)) {
    const end = text.indexOf('\n', at)
    const line = text.slice(text.lastIndexOf('\n', at) + 1, end < 0 ? undefined : end)
    const [address = '', ...names] = line.replace(/#.*/s, '').trim().split(/\s+/)
    if (isIP(address) && names.includes(name)) addresses.add(usualSpelling(address))
  }
  return [...addresses]
}
