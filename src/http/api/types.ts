import type * as z from 'zod'
import type { FormField } from '../../common/setting-form.js'
import type * as locations from './location-schemas.js'
import type * as requests from './requests.js'
import type * as schemas from './schemas.js'

// The API's JSON. Nothing here exists at run time, so the web page can import it.

export interface ApiSetting<Value = number> {
  value: Value | null
  source: 'set' | 'configured' | 'default'
  configured?: Value | null
}

export type SettingValue = number | boolean | string

export interface SettingField extends FormField, ApiSetting<SettingValue> {
  name: string
}

export interface SettingsForm {
  saved: boolean
  fields: SettingField[]
}

export type ApiError = z.infer<typeof schemas.error>
export type Status = z.infer<typeof schemas.status>
export type ApiLimits = z.infer<typeof schemas.limits>
export type LimitChoice = z.infer<typeof schemas.limitChoice>
export type TorrentSummary = z.infer<typeof schemas.torrentSummary>
export type TorrentDetails = z.infer<typeof schemas.torrentDetails>
export type AddedTorrent = z.infer<typeof schemas.addedTorrent>
export type UsableFolders = z.infer<typeof locations.usableFolders>
export type ApiLocation = z.infer<typeof locations.location>
export type KeptFiles = z.infer<typeof locations.keptFiles>
export type Watchable = z.infer<typeof schemas.watchable>
export type GuestStatus = z.infer<typeof schemas.guestStatus>
export type FolderList = z.infer<typeof schemas.folderList>
export type HashingList = z.infer<typeof schemas.hashingList>
export type ChangedTorrents = z.infer<typeof schemas.changedTorrents>
export type BatchResult = z.infer<typeof schemas.batchResult>
export type ApiFile = z.infer<typeof schemas.file>
export type FileDetails = z.infer<typeof schemas.fileDetails>
export type ApiContents = z.infer<typeof schemas.contents>
export type Film = z.infer<typeof schemas.film>
export type ApiPosition = z.infer<typeof schemas.position>
export type PositionList = z.infer<typeof schemas.positionList>
export type ContinueWatching = z.infer<typeof schemas.continueWatching>
export type ConvertedSubtitles = z.infer<typeof schemas.convertedSubtitles>
export type ApiStats = z.infer<typeof schemas.torrentStats>
export type ApiPieceMap = z.infer<typeof schemas.pieceMap>
export type ApiPiece = z.infer<typeof schemas.piece>
/** The data of each server-sent event, by its name. */
export type ApiEvents = z.infer<typeof schemas.events>

export type NewTorrent = z.infer<typeof requests.newTorrent>
export type BatchChanges = z.infer<typeof requests.batchChanges>
export type Creation = z.infer<typeof requests.creation>
export type TrackerEdit = z.infer<typeof requests.trackerEdit>
export type TorrentChanges = z.infer<typeof requests.torrentChanges>
export type PositionChanges = z.infer<typeof requests.positionChanges>
/** By the names of the form's fields. */
export type SettingChanges = Record<string, SettingValue | null>

/** The body of an HLS film's film.json. */
export interface FilmDescription {
  /** ffmpeg's name for it: `mp4`, `matroska`, `avi`, `mpegts` and so on. */
  container?: string
  /** Seconds. */
  duration?: number
  /** For `canPlayType`: whether the browser can play the file as it is. */
  directType?: string
  /** Whether much lies before its first frame, such as fonts, all of which a browser would read first. */
  hasLongHead?: boolean
  tracks: TrackDescription[]
  /** The URL of the master playlist. Add `copy=` with the IDs of the tracks that the browser takes. */
  playlist?: string
  /** The same, in its place while ffmpeg is missing and tracks can only be copied. */
  copyOnlyPlaylist?: string
  /** The URL of the page's own stream. It is there whenever either playlist is. */
  fragments?: string
  /** Why there is no `playlist`. */
  problem?: { code: string; message: string }
}

export interface TrackDescription {
  id: number
  kind: 'video' | 'audio' | 'subtitle'
  /** For a dub, its file's extension. */
  codec: string
  /** For `MediaSource.isTypeSupported`. Absent when the track can only be converted. */
  type?: string
  label: string
  language?: string
  isDefault: boolean
  isForced: boolean
  /** The URL of a subtitle track's WebVTT. Add `from=` and `to=`, in seconds. */
  cues?: string
  /** The URL of a subtitle track's packets as they are stored. Add the same. */
  packets?: string
}
