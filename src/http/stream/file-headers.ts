import { extname } from 'node:path'
import contentDisposition from 'content-disposition'
import { lookup } from 'mime-types'
import { printable } from '../../common/printable.js'

export const PLAYLIST_TYPE = 'audio/x-mpegurl; charset=utf-8'

/** Some televisions seek only when told, in DLNA's terms, that ranges work. */
export const DLNA_FEATURES = 'DLNA.ORG_OP=01;DLNA.ORG_CI=0;DLNA.ORG_FLAGS=01700000000000000000000000000000'
const DLNA_HEADERS = { 'transferMode.dlna.org': 'Streaming', 'contentFeatures.dlna.org': DLNA_FEATURES }

/** Whatever a browser makes of the file, it gets an origin of its own, runs no script and loads nothing. */
const SANDBOX_HEADERS = {
  'Content-Security-Policy': "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"
}

/** What `lookup` would say. Its tables are built on first use, which a viewer should not have to wait for. */
export const FILM_TYPES = new Map([
  ['.avi', 'video/x-msvideo'],
  ['.mkv', 'video/x-matroska'],
  ['.mp4', 'video/mp4'],
  ['.webm', 'video/webm']
])

/** It names no charset, since a torrent does not say how its text is encoded. */
export function contentTypeOf(name: string): string {
  return FILM_TYPES.get(extname(name)) ?? ((name.includes('.') && lookup(name)) || 'application/octet-stream')
}

export function dispositionOf(name: string, type: 'inline' | 'attachment'): string {
  const text = printable(name)
  return contentDisposition(text, { type, fallback: text.replace(/[^ -~]/gu, '_') })
}

export function fileHeaders(name: string): Record<string, string> {
  const type = contentTypeOf(name)
  // A browser will not play sound or video in a sandbox, and neither can hold a script.
  const isMedia = /^(audio|video)\/[^+]+$/.test(type)
  return {
    'Content-Type': type,
    'Content-Disposition': dispositionOf(name, 'inline'),
    'X-Content-Type-Options': 'nosniff',
    ...(isMedia ? DLNA_HEADERS : SANDBOX_HEADERS)
  }
}
