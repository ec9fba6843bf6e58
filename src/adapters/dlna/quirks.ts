// The types by which sets know formats, and what particular makes need, as MiniDLNA, Gerbera and anacrolix/dms have found it.
import type { IncomingHttpHeaders } from 'node:http'
import { extname } from 'node:path'
import { contentTypeOf, DLNA_FEATURES, FILM_TYPES } from '../../http/stream/file-headers.js'
import { isWatchable } from '../../media/file-names.js'

export interface Quirks {
  /** The names by which it knows some formats, by their extension or their usual type. */
  types?: Partial<Record<string, string>>
  /** It looks for subtitles only if the title has a dot in it. */
  needsDotInTitle?: boolean
}

const MAKES: [RegExp, Quirks][] = [
  // Samsung's first sets, its later ones, Sony's disc players, and LG.
  [/SamsungWiselinkPro/, { types: { 'video/x-matroska': 'video/x-mkv', 'video/x-msvideo': 'video/mpeg' } }],
  [/SEC_HHP_(?!\[PC\])/, { types: { 'video/x-matroska': 'video/x-mkv' } }],
  [
    /mn="(Blu-ray (Disc Player|Home Theatre System)|Media Player)"/i,
    { types: { 'video/x-matroska': 'video/divx', 'video/mpeg': 'video/divx' } }
  ],
  [/LGE_DLNA_SDK/, { needsDotInTitle: true }]
]

/** DLNA's type for a transport stream with a time before each packet, as on a Blu-ray. One without is `video/mpeg`. */
const TIMED_STREAM = 'video/vnd.dlna.mpeg-tts'

/** A set hides what is not sound or video by its type. These have no registered type, or one that sets do not know. */
const MEDIA_TYPES: Partial<Record<string, string>> = {
  '.ac3': 'audio/ac3',
  '.ape': 'audio/x-ape',
  '.divx': 'video/x-msvideo',
  '.m2ts': TIMED_STREAM,
  '.m4v': 'video/mp4',
  '.mts': TIMED_STREAM,
  '.mxf': 'video/mxf',
  '.ogm': 'video/ogg',
  '.rm': 'video/vnd.rn-realvideo',
  '.rmvb': 'video/vnd.rn-realvideo',
  '.ts': 'video/mpeg',
  '.vob': 'video/mpeg',
  '.wv': 'audio/x-wavpack'
}

/** Other names for a format, which a renderer may list in place of the usual one. */
const ALIASES: Record<string, string[]> = {
  'video/x-matroska': ['video/x-mkv', 'video/mkv'],
  'video/x-msvideo': ['video/avi', 'video/x-avi', 'video/divx'],
  [TIMED_STREAM]: ['video/mp2t', 'video/mpeg'],
  '.ts': ['video/mp2t', 'video/mpeg', TIMED_STREAM],
  'audio/wav': ['audio/x-wav'],
  'audio/x-flac': ['audio/flac']
}

/** What a media server says that it has. */
export const SOURCE_TYPES = [...FILM_TYPES.values(), 'video/mpeg', TIMED_STREAM, 'video/quicktime', 'audio/mpeg', '*']

export function quirksOf(headers: IncomingHttpHeaders): Quirks {
  const identity = [headers['user-agent'], headers['x-av-client-info']].join(' ')
  return MAKES.find(([pattern]) => pattern.test(identity))?.[1] ?? {}
}

/** For a renderer that has listed the types that it plays. */
export function quirksFor(playedTypes: readonly string[]): Quirks {
  const types: Quirks['types'] = {}
  for (const [usual, aliases] of Object.entries(ALIASES)) {
    types[usual] = [usual, ...aliases].find(type => playedTypes.includes(type))
  }
  return { types }
}

export function typeFor(name: string, { types }: Quirks): string {
  const extension = extensionOf(name)
  const usual = MEDIA_TYPES[extension] ?? contentTypeOf(`film${extension}`)
  return types?.[extension] ?? types?.[usual] ?? usual
}

export function protocolInfoFor(name: string, quirks: Quirks): string {
  return `http-get:*:${typeFor(name, quirks)}:${DLNA_FEATURES}`
}

/** A film in RAR volumes may have a name that hides what it is. Most are Matroska, and sets go by the content. */
export function extensionOf(name: string): string {
  return isWatchable({ path: name }) ? extname(name).toLowerCase() : '.mkv'
}
