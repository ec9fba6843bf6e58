import type { ListedFile } from '../media/file-names.js'
import { UsageError } from './errors.js'

const INDEXES = /^\d+(-\d*)?(, ?\d+(-\d*)?)*$/

/** The files that any of `--select`'s patterns names, in the torrent's order. Each pattern must name at least one. */
export async function selectFiles<File extends ListedFile>(
  files: readonly File[],
  patterns: readonly string[]
): Promise<File[]> {
  const chosen = new Set<File>()
  for (const pattern of patterns) {
    const matches = INDEXES.test(pattern) ? byIndexes(files, pattern) : await byGlob(files, pattern)
    for (const file of matches) chosen.add(file)
  }
  return files.filter(file => chosen.has(file))
}

export function fileAt<File>(files: readonly File[], index: number): File {
  const file = files[index]
  if (file) return file
  const present = files.length === 1 ? 'only file 0' : `files 0 to ${files.length - 1}`
  throw new UsageError(`There is no file ${index}, as this torrent has ${present}; --list shows them.`)
}

function byIndexes<File extends ListedFile>(files: readonly File[], pattern: string): File[] {
  return pattern.split(',').flatMap(range => {
    const [from, to = from] = range.split('-')
    const first = fileAt(files, Number(from)).index
    const last = to === '' ? files.length - 1 : fileAt(files, Number(to)).index
    if (last < first) throw new UsageError(`The range ${range} runs backwards; write ${last}-${first}.`)
    return files.slice(first, last + 1)
  })
}

/** A glob may start at any folder of the path, and ignores case. */
async function byGlob<File extends ListedFile>(files: readonly File[], pattern: string): Promise<File[]> {
  const { default: picomatch } = await import('picomatch')
  // These are common in the names of films, and picomatch would read them as parts of a regular expression.
  const glob = pattern.replace(/(?<=.)\/$/, '').replace(/(?<!\\)[()|+"]/g, '\\$&')
  const isMatch = picomatch([glob, `${glob}/**`], { nocase: true, dot: true, nonegate: true, posix: true })
  const matches = files.filter(({ path }) => tailsOf(path).some(tail => tail === pattern || isMatch(tail)))
  if (matches.length > 0) return matches
  throw new UsageError(`No file matches "${pattern}"; --list shows the files, and * stands for any text.`)
}

function tailsOf(path: string): string[] {
  return path.split('/').map((_, start, parts) => parts.slice(start).join('/'))
}
