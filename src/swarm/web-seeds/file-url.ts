import type { FileEntry, Metainfo } from '../../metainfo/metainfo.js'

/** Where a web seed keeps a file (BEP 19). Its URL names a folder, or the only file of a single-file torrent. */
export function fileUrl(webSeed: string, file: FileEntry, { files }: Pick<Metainfo, 'files'>): URL {
  const url = new URL(webSeed)
  const isSingleFile = files.length === 1 && file.originalPath.length === 1
  if (isSingleFile && !url.pathname.endsWith('/')) return url
  const parts = file.originalPath.filter(part => part !== '.' && part !== '..')
  // A round trip through UTF-8 mends the lone surrogates on which encodeURIComponent would throw.
  const path = parts.map(part => encodeURIComponent(Buffer.from(part).toString())).join('/')
  url.pathname = url.pathname.replace(/\/?$/, '/') + path
  return url
}
