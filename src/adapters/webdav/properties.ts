// PROPFIND's question and its answer, as RFC 4918 has them in sections 9.1 and 14 to 15.
import sax from 'sax'
import { HttpError } from '../../http/errors.js'
import { contentTypeOf } from '../../http/stream/file-headers.js'
import { etagOf } from '../../http/stream/send-file.js'
import { element, type Markup } from '../../net/upnp/xml.js'
import type { Resource } from './resources.js'

export const DAV = 'DAV:'

interface Name {
  readonly uri: string
  readonly local: string
}

export type Question = 'allprop' | 'propname' | readonly Name[]

/** Undefined where a resource lacks the property. */
const PROPERTIES = new Map<string, (resource: Resource) => Markup | string | number | undefined>([
  ['resourcetype', ({ content }) => (content ? '' : { xml: '<D:collection/>' })],
  ['displayname', ({ name }) => name],
  ['getcontentlength', ({ content }) => content?.file.length],
  ['getcontenttype', ({ content }) => content && contentTypeOf(content.file.name)],
  ['getetag', ({ content }) => content && etagOf(content)],
  ['getlastmodified', ({ modifiedAt }) => new Date(modifiedAt).toUTCString()],
  ['creationdate', ({ modifiedAt }) => new Date(modifiedAt).toISOString().replace(/\.\d+/, '')]
])
const ALL: readonly Name[] = Array.from(PROPERTIES.keys(), local => ({ uri: DAV, local }))

/** An empty body asks for all. The parser expands no entity that a document defines. */
export function parseQuestion(body: Buffer): Question {
  const isUtf16 = body[0] === 0xff || body[0] === 0xfe
  const text = new TextDecoder(isUtf16 ? `utf-16${body[0] === 0xff ? 'le' : 'be'}` : 'utf-8').decode(body).trim()
  if (text === '') return 'allprop'

  const open: string[] = []
  const paths = new Set<string>()
  const names: Name[] = []
  const parser = sax.parser(true, { xmlns: true })
  parser.onerror = parser.ondoctype = refuse
  parser.onclosetag = () => open.pop()
  parser.onopentag = tag => {
    const { uri, local } = 'uri' in tag ? tag : refuse()
    if (open.length === 2 && open.join('/') === 'propfind/prop') names.push({ uri, local })
    if (open.push(uri === DAV ? local : '') === 2) paths.add(open.join('/'))
  }
  parser.write(text).close()
  if (paths.has('propfind/prop')) return names
  return (['allprop', 'propname'] as const).find(name => paths.has(`propfind/${name}`)) ?? refuse()
}

/** The prefix `D` must be declared around it. */
export function responseFor(href: string, resource: Resource, question: Question): Markup {
  const found: Markup[] = []
  const missing: Markup[] = []
  for (const { uri, local } of typeof question === 'string' ? ALL : question) {
    const value = uri === DAV ? PROPERTIES.get(local)?.(resource) : undefined
    if (value !== undefined) found.push(element(`D:${local}`, {}, question !== 'propname' && value))
    else if (typeof question !== 'string') missing.push(element(local, { xmlns: uri }))
  }
  const propstat = (properties: Markup[], status: string): Markup =>
    element('D:propstat', {}, element('D:prop', {}, properties), element('D:status', {}, `HTTP/1.1 ${status}`))
  return element(
    'D:response',
    {},
    element('D:href', {}, href),
    // rclone goes by the first status.
    (found.length > 0 || missing.length === 0) && propstat(found, '200 OK'),
    missing.length > 0 && propstat(missing, '404 Not Found')
  )
}

function refuse(): never {
  throw new HttpError(
    400,
    'INVALID_ARGUMENT',
    'The body is not a well-formed propfind; leave it out to get all properties.'
  )
}
