import { isUtf8 } from 'node:buffer'

/** A member's name as a relative path with `/`. Bytes that are not UTF-8 are in DOS's code page. */
export async function memberPath(name: string | Buffer): Promise<string> {
  const text =
    typeof name === 'string' || isUtf8(name)
      ? name.toString()
      : (await import('iconv-lite')).default.decode(name, 'cp437')
  // A link ends in the name, where a dot or two would lead somewhere else.
  const parts = text.split(/[/\\]/).filter(part => !['', '.', '..'].includes(part))
  return parts.join('/') || 'unnamed'
}
