// DIDL-Lite, in which a server lists what it has and a renderer is told what it is to play.
import { printable } from '../common/printable.js'
import type { FoundFile } from '../playback/playable.js'
import { DLNA_FEATURES } from '../http/stream/file-headers.js'
import { isAudio } from '../media/catalogue.js'
import { splitPath } from '../media/file-names.js'
import type { App } from '../app/app.js'
import { filmUrl, subtitleUrls } from './links.js'
import { type Quirks, typeFor } from './quirks.js'
import { formatExactTime } from './time.js'
import { element, elements, type Markup } from './xml.js'

export const SAMSUNG_NAMESPACE = 'http://www.sec.co.kr/dlna'
/** DLNA's limit for a title. */
const LONGEST_TITLE = 256

/** Who the listing is for. */
export interface Audience {
  /** The listener's root, as it reaches it. */
  root: string
  quirks: Quirks
}

export function didl(objects: readonly Markup[]): string {
  const namespaces = {
    xmlns: 'urn:schemas-upnp-org:metadata-1-0/DIDL-Lite/',
    'xmlns:dc': 'http://purl.org/dc/elements/1.1/',
    'xmlns:upnp': 'urn:schemas-upnp-org:metadata-1-0/upnp/',
    'xmlns:dlna': 'urn:schemas-dlna-org:metadata-1-0/',
    'xmlns:sec': SAMSUNG_NAMESPACE
  }
  return element('DIDL-Lite', namespaces, objects).xml
}

export function container(place: { id: string; parentID: string; childCount?: number }, title: string): Markup {
  const fields = { 'dc:title': titleOf(title), 'upnp:class': 'object.container.storageFolder', 'upnp:storageUsed': -1 }
  return element('container', { ...place, restricted: 1, searchable: 0 }, elements(fields))
}

export function item(found: FoundFile, duration: number | undefined, app: App, { root, quirks }: Audience): Markup {
  const { torrent, file } = found
  const subtitles = subtitleUrls(root, found, app)
  const name = quirks.needsDotInTitle ? file.name : splitPath(file.name).stem
  const resource = {
    protocolInfo: `http-get:*:${typeFor(file.name, quirks)}:${DLNA_FEATURES}`,
    size: file.length,
    duration: duration === undefined ? undefined : formatExactTime(duration)
  }
  return element(
    'item',
    { id: `${torrent.infoHash}-${file.index}`, parentID: torrent.infoHash, restricted: 1 },
    elements({
      'dc:title': titleOf(name),
      'upnp:class': isAudio(file) ? 'object.item.audioItem.musicTrack' : 'object.item.videoItem'
    }),
    element('res', resource, filmUrl(root, found)),
    // LG, Kodi and BubbleUPnP take subtitles from further resources, and Samsung and VLC from Samsung's element.
    subtitles.map(url => element('res', { protocolInfo: 'http-get:*:text/srt:*' }, url)),
    subtitles[0] !== undefined && element('sec:CaptionInfoEx', { 'sec:type': 'srt' }, subtitles[0])
  )
}

function titleOf(name: string): string {
  return printable(name.slice(0, LONGEST_TITLE))
}
