// Read-only WebDAV, of class 1. With no locks on offer, Finder and davfs2 mount it as read-only.
import type { Request } from 'express'
import { KiB } from '../../common/units.js'
import { handler, type ServerCall } from '../../http/context.js'
import { HttpError } from '../../http/errors.js'
import { escapeSegment } from '../../http/links.js'
import { readBytes } from '../../http/request.js'
import { LazyList, sendParts } from '../../http/send-json.js'
import { PLAYLIST_TYPE } from '../../http/stream/file-headers.js'
import { sendFile, viewingOf } from '../../http/stream/send-file.js'
import { isWatchable } from '../../media/file-names.js'
import { formatM3u } from '../../media/m3u.js'
import { element, XML_TYPE, xmlDocument } from '../../net/upnp/xml.js'
import { KNOWN_PLAYERS } from '../../playback/outside-players.js'
import { Visits, WATCHING_BYTES } from '../../playback/probing.js'
import { DAV, parseQuestion, responseFor } from './properties.js'
import { type Resource, Resources } from './resources.js'

const MAX_QUESTION_BYTES = 16 * KiB

export const get = handler("WebDAV: a torrent's file, or a folder as a page of links", async call => {
  const { app, request, response, signal } = call
  const path = pathOf(request)
  const { content, modifiedAt } = await app.parts.get(Resources).find(path, signal)
  if (!content) return sendIndex(call, path)

  const { handle, file } = content
  await handle.contents.prepare({ signal })
  // Behind rclone may be a scanner that reads hundreds of megabytes in one run, so there only the pace tells.
  const watchingBytes = KNOWN_PLAYERS.test(request.get('User-Agent') ?? '') ? WATCHING_BYTES : Infinity
  const visit = handle.parts.get(Visits).of(request.socket.remoteAddress ?? '', file, watchingBytes)
  const viewing = visit.onceWatching(viewingOf(handle.film(file), request))
  await sendFile(request, response, content, viewing, { 'Last-Modified': new Date(modifiedAt).toUTCString() })
})

export const propfind = handler('WebDAV: the properties of a file, or of a folder and its entries', async call => {
  const { app, request, response, links, signal } = call
  const depth = request.get('Depth')?.toLowerCase() ?? 'infinity'
  if (!['0', '1', 'infinity'].includes(depth)) throw new HttpError(400, 'INVALID_ARGUMENT', 'Depth must be 0 or 1.')
  const question = parseQuestion(await readBytes(request, MAX_QUESTION_BYTES))
  const path = pathOf(request)
  const resources = app.parts.get(Resources)
  const resource = await resources.find(path, signal)
  const isListing = !resource.content && depth !== '0'

  // It would open every archive of every torrent.
  if (isListing && depth === 'infinity') {
    const error = element('D:error', { 'xmlns:D': DAV }, element('D:propfind-finite-depth', {}))
    return void response.status(403).type(XML_TYPE).send(xmlDocument(error))
  }
  const entries = isListing ? await resources.list(path, signal) : []
  const href = new URL(links.root).pathname + linkTo(path) + (resource.content ? '' : '/')
  function* multistatus(): Generator<string> {
    yield xmlDocument({ xml: `<D:multistatus xmlns:D="${DAV}">` })
    yield responseFor(href, resource, question).xml
    for (const entry of entries) yield responseFor(href + segmentOf(entry), entry, question).xml
    yield '</D:multistatus>\n'
  }
  await sendParts(response.status(207).type(XML_TYPE), multistatus())
})

export const other = handler('WebDAV: answers OPTIONS, and refuses every change', ({ request, response }) => {
  response.set({ Allow: 'OPTIONS, GET, HEAD, PROPFIND', DAV: '1', 'MS-Author-Via': 'DAV' })
  // To MKCOL, 405 would say that the folder is there already.
  if (request.method !== 'OPTIONS') throw new HttpError(403, 'FORBIDDEN', 'These folders can only be read.')
  response.end()
})

/** For what speaks only HTTP. VLC reads no page of links, but it opens a playlist of playlists as folders. */
async function sendIndex(
  { app, request, response, links, signal }: ServerCall,
  path: readonly string[]
): Promise<void> {
  const folder = `${links.root}${linkTo(path)}/`
  if (!request.path.endsWith('/')) {
    response.redirect(folder)
    return
  }
  const entries = await app.parts.get(Resources).list(path, signal)
  if (/\bVLC\b/.test(request.get('User-Agent') ?? '')) {
    const shown = entries.filter(({ content }) => !content || isWatchable(content.file))
    const items = LazyList.of(shown, entry => ({ title: entry.name, url: folder + segmentOf(entry) }))
    return sendParts(response.type(PLAYLIST_TYPE), formatM3u(items))
  }
  function* page(): Generator<string> {
    yield `<!doctype html>\n${element('title', {}, path.at(-1) ?? 'playhead').xml}\n<ul>\n`
    for (const entry of entries) {
      const link = element('a', { href: segmentOf(entry) }, entry.name, !entry.content && '/')
      yield `${element('li', {}, link).xml}\n`
    }
    yield '</ul>\n'
  }
  await sendParts(response.type('html').set('Content-Security-Policy', "default-src 'none'"), page())
}

/** The names below `/dav/`. They are only looked up in a tree, and never reach the disk. */
function pathOf({ path }: Request): string[] {
  return path.split('/').slice(2).filter(Boolean).map(decodeURIComponent)
}

function linkTo(path: readonly string[]): string {
  return ['dav', ...path].map(escapeSegment).join('/')
}

function segmentOf({ name, content }: Resource): string {
  return escapeSegment(name) + (content ? '' : '/')
}
