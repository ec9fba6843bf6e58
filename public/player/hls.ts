import Hls, { type ErrorData, type HlsConfig } from 'hls.js'
import type { TrackDescription } from '../../src/http/api/types.js'

// hls.js is many times the size of the page, so this file is loaded only for a film that needs it.

/** A response starts only once its part of the film has been downloaded, and a swarm may take any time over that. */
const DAY_MS = 24 * 60 * 60 * 1000
const RETRY = { maxNumRetry: 2, retryDelayMs: 500, maxRetryDelayMs: 2000 }
const LOAD_POLICY = {
  default: { maxTimeToFirstByteMs: DAY_MS, maxLoadTimeMs: DAY_MS, timeoutRetry: RETRY, errorRetry: RETRY }
}

const CONFIG: Partial<HlsConfig> = {
  manifestLoadPolicy: LOAD_POLICY,
  playlistLoadPolicy: LOAD_POLICY,
  fragLoadPolicy: LOAD_POLICY,
  // The segments are MP4 already, which leaves a worker nothing to do.
  enableWorker: false,
  backBufferLength: 60,
  // The page shows subtitles itself, in the same way for every method.
  subtitleStreamController: undefined,
  subtitleTrackController: undefined,
  timelineController: undefined
}

export interface HlsRequest {
  playlist: string
  /** The tracks to copy, if the browser takes them. */
  copyable: readonly TrackDescription[]
  audio?: TrackDescription
  startTime: number
  onFailure: (reason: string) => void
}

/** Plays until the signal aborts. */
export function playHls(video: HTMLVideoElement, request: HlsRequest, signal: AbortSignal): void {
  const { playlist, copyable, audio, startTime, onFailure } = request
  // Older iPhones have no MediaSource, but play HLS themselves.
  if (!Hls.isSupported()) {
    video.src = playlist
    video.currentTime = startTime
    return
  }

  const url = new URL(playlist)
  const copied = copyable.filter(({ type }) => type && Hls.getMediaSource()?.isTypeSupported(type))
  url.searchParams.set('copy', copied.map(track => track.id).join(','))

  const hls = new Hls({ ...CONFIG, startPosition: startTime, audioPreference: audio && { name: audio.label } })
  signal.addEventListener('abort', () => hls.destroy())
  hls.on(Hls.Events.ERROR, (_, error) => {
    if (error.fatal) onFailure(reasonFor(error))
  })
  hls.loadSource(url.href)
  hls.attachMedia(video)
}

function reasonFor({ response, details }: ErrorData): string {
  return response?.code
    ? `The server could not convert this part of the film (status ${response.code}).`
    : `This browser could not play the converted film (${details}).`
}
