// DIDL-Lite, in which a server lists what it has and a renderer is told what it is to play.
import type { Film } from '../../app/film.js'
import { formatTime } from '../../common/clock-time.js'
import { printable } from '../../common/printable.js'
import { isAudio, splitPath } from '../../media/file-names.js'
import { extensionOf, protocolInfoFor, type Quirks } from './quirks.js'
import { element, elements, type Markup } from '../../net/upnp/xml.js'

export const SAMSUNG_NAMESPACE = 'http://www.sec.co.kr/dlna'
/** DLNA's limit for a title. */
const MAX_TITLE_LENGTH = 256
export const SUBTITLE_EXTENSION = '.srt'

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

export function item(
  film: Film,
  duration: number | undefined,
  { root, quirks }: Audience,
  place = { parentID: film.torrent.infoHash, name: film.file.name }
): Markup {
  const { torrent, file } = film
  const subtitles = subtitleUrls(root, film)
  const name = quirks.needsDotInTitle ? place.name : splitPath(place.name).stem
  const resource = {
    protocolInfo: protocolInfoFor(file.name, quirks),
    size: file.length,
    duration: duration === undefined ? undefined : formatExactTime(duration)
  }
  return element(
    'item',
    { id: `${torrent.infoHash}-${file.index}`, parentID: place.parentID, restricted: 1 },
    elements({
      'dc:title': titleOf(name),
      'upnp:class': isAudio(file) ? 'object.item.audioItem.musicTrack' : 'object.item.videoItem'
    }),
    element('res', resource, filmUrl(root, film)),
    // LG, Kodi and BubbleUPnP take subtitles from further resources, and Samsung and VLC from Samsung's element.
    subtitles.map(url => element('res', { protocolInfo: 'http-get:*:text/srt:*' }, url)),
    subtitles[0] !== undefined && element('sec:CaptionInfoEx', { 'sec:type': 'srt' }, subtitles[0])
  )
}

/** A set may choke on a long or escaped URL, so it holds no name. Some guess that of the subtitles from the film's. */
export function filmUrl(root: string, { torrent, file }: Film): string {
  return `${root}${torrent.infoHash}/${file.index}${extensionOf(file.name)}`
}

export function subtitleUrls(root: string, { handle, torrent, file }: Film): string[] {
  const stem = `${root}${torrent.infoHash}/${file.index}`
  return handle.subtitles
    .tracksOf(file)
    .map((_, track) => `${stem}${track === 0 ? '' : `.${track}`}${SUBTITLE_EXTENSION}`)
}

/** With milliseconds, as DLNA wants them in a listing. */
export function formatExactTime(seconds: number): string {
  const milliseconds = Math.round(seconds * 1000)
  return `${formatTime(milliseconds / 1000)}.${String(milliseconds % 1000).padStart(3, '0')}`
}

function titleOf(name: string): string {
  return printable(name.slice(0, MAX_TITLE_LENGTH))
}
