/** The body of film.json. This file imports nothing, so that the page can use it. */
export interface FilmDescription {
  /** ffmpeg's name for it: `mp4`, `matroska`, `avi`, `mpegts` and so on. */
  container?: string
  /** Seconds. */
  duration?: number
  /** For `canPlayType`: whether the browser can play the file as it is. */
  directType?: string
  tracks: TrackDescription[]
  /** The URL of the master playlist. Add `copy=` with the IDs of the tracks that the browser takes. */
  playlist?: string
  /** Why there is no playlist. */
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
}
