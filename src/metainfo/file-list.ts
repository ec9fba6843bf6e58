import type { Steps } from '../common/work.js'
import type { Bencoded } from './bdecode.js'
import { clip } from './text.js'
import { FileCounter, invalidTorrent, MAX_NESTING, tooDeep } from './limits.js'

/** A file as the torrent lists it. Names are binary strings, not yet decoded. */
export interface ListedFile {
  /** Below the torrent's folder. */
  path: string[]
  /** From the `path.utf-8` key. */
  utf8Path?: string[]
  length: number
  offset: number
  piecesRoot?: string
}

export interface FileList {
  files: ListedFile[]
  /** Padding included. */
  length: number
  /** False for a lone file that lies in no folder. */
  hasFolder: boolean
}

/** How BitComet marked padding before there was an attribute for it. */
const PADDING_NAME = '_____padding_file_'

/** The files of a v1 or hybrid torrent (BEP 3, and BEP 47 for padding and symlinks). */
export function* readFileList(info: Bencoded): Steps<FileList> {
  const entries = info.get('files')
  if (!entries) {
    const length = readLength(info)
    const utf8Name = readText(info, 'name.utf-8')
    const path = [readText(info, 'name') ?? utf8Name ?? '']
    return {
      files: [{ path, utf8Path: utf8Name ? [utf8Name] : undefined, length, offset: 0 }],
      length,
      hasFolder: false
    }
  }
  if (!entries.isList) throw invalidTorrent('its list of files is not a list')

  const files: ListedFile[] = []
  const counter = new FileCounter()
  let offset = 0
  for (const entry of entries.items()) {
    const length = readLength(entry)
    if (!hasAttribute(entry, 'p')) {
      const utf8Path = readPath(entry.get('path.utf-8'))
      const path = readPath(entry.get('path')) ?? utf8Path
      if (!path) throw invalidTorrent('a file has no path, or one that is not text')
      if (!path.at(-1)?.startsWith(PADDING_NAME)) {
        counter.add(utf8Path && utf8Path.length > path.length ? utf8Path : path)
        files.push({ path, utf8Path, length, offset })
      }
    }
    offset += length
    yield
  }
  return { files, length: offset, hasFolder: true }
}

/** A symlink holds no data, whatever its length says. It becomes an empty file: its target is never used. */
export function readLength(entry: Bencoded): number {
  if (hasAttribute(entry, 'l')) return 0
  const length = entry.get('length')?.integer
  if (length === undefined || length < 0) throw invalidTorrent("a file's length is missing, negative or too large")
  return length
}

export function hasAttribute(entry: Bencoded, letter: 'p' | 'l'): boolean {
  return entry.get('attr')?.binary?.includes(letter) ?? false
}

/** Still a binary string. */
export function readText(dictionary: Bencoded, key: string): string | undefined {
  const binary = dictionary.get(key)?.binary
  return binary && clip(binary)
}

function readPath(list: Bencoded | undefined): string[] | undefined {
  const parts: string[] = []
  for (const { binary } of list?.items() ?? []) {
    if (binary === undefined) return undefined
    if (parts.push(clip(binary)) > MAX_NESTING) throw tooDeep()
  }
  return parts.length > 0 ? parts : undefined
}
