import type { FilmDescription, TrackDescription } from '../../src/http/api/types.js'
import { clamp } from '../common/format.js'
import { untilServerIsUp, withQuery } from '../server/api.js'
import { FragmentPlayer, mediaSourceClass } from './fragment-player.js'
import { methodsFor, tracksFor, type Abilities, type Method } from './methods.js'
import { preferences } from './preferences.js'
import { stepWhenStuck } from './stuck-video.js'

const CHANGES = [
  ...['loadedmetadata', 'durationchange', 'loadeddata', 'canplay', 'playing', 'waiting', 'emptied'],
  ...['play', 'pause', 'ended', 'seeking', 'seeked', 'timeupdate', 'volumechange', 'ratechange']
]
const UNPLAYABLE = 'This browser cannot decode the file.'

export interface Source {
  url: string
  /** Of the file, in bytes. */
  length: number
  film: FilmDescription
  audio?: TrackDescription
}

/**
 * One film in one video element. It keeps the viewer's place, and whether they want it playing, while the source
 * behind it is replaced: after a failure, for another sound track, or when the server has restarted.
 */
export class Playback {
  readonly video = document.createElement('video')
  time = 0
  isPlaying = true
  /** Whether ffmpeg works on the picture or the sound. */
  isConverted = false
  /** Why no method works. */
  failure: string | undefined
  readonly #onChange: () => void
  #statedDuration = 0
  #attempt: AbortController | undefined

  constructor(onChange: () => void) {
    const { video } = this
    this.#onChange = onChange
    video.playsInline = true
    video.volume = preferences.volume.read()
    video.muted = preferences.muted.read()
    for (const name of CHANGES) video.addEventListener(name, () => this.#follow(name))
  }

  /** 0 until it is known. */
  get duration(): number {
    return Number.isFinite(this.video.duration) ? this.video.duration : this.#statedDuration
  }

  get isWaiting(): boolean {
    const { seeking, readyState, ended } = this.video
    return seeking || (this.isPlaying && !ended && readyState < HTMLMediaElement.HAVE_FUTURE_DATA)
  }

  /** Lets the browser read a file that it is likely to take, while the server is still reading the same index. */
  preload(url: string): void {
    this.video.preload = 'auto'
    this.#setSource(url)
  }

  load(source: Source): void {
    this.#statedDuration = source.film.duration ?? 0
    this.#tryInTurn(source, methodsFor(source.film, source.audio, this.#abilities()), UNPLAYABLE)
  }

  /** Drops the connection too, which is how the server learns that the viewer has left. */
  unload(): void {
    this.#attempt?.abort()
    this.#attempt = undefined
    this.video.removeAttribute('src')
    this.video.load()
  }

  toggle(): void {
    this.isPlaying = !this.isPlaying
    if (this.isPlaying) this.#play()
    else this.video.pause()
    this.#onChange()
  }

  seek(time: number): void {
    if (this.duration === 0) return
    this.time = clamp(time, 0, this.duration)
    this.video.currentTime = this.time
    this.#onChange()
  }

  setVolume(volume: number): void {
    this.video.volume = clamp(volume, 0, 1)
    preferences.volume.write(this.video.volume)
    this.setMuted(false)
  }

  setMuted(isMuted: boolean): void {
    this.video.muted = isMuted
    preferences.muted.write(isMuted)
  }

  setSpeed(speed: number): void {
    // A new source starts at the default.
    this.video.playbackRate = this.video.defaultPlaybackRate = speed
  }

  #tryInTurn(source: Source, [method, ...others]: readonly Method[], lastReason: string): void {
    const isPreloaded = method === 'direct' && !this.#attempt && this.video.src !== '' && !this.video.error
    if (!isPreloaded) this.unload()
    this.failure = method ? undefined : (source.film.problem?.message ?? lastReason)
    this.#onChange()
    if (!method) return

    this.#attempt = new AbortController()
    const { signal } = this.#attempt
    const recover = async (reason: string): Promise<void> => {
      // If the server is down, the same method is tried again when it is back.
      const wasAway = await untilServerIsUp(signal)
      if (!signal.aborted) this.#tryInTurn(source, wasAway ? [method, ...others] : others, reason)
    }
    const onFailure = (reason: string): void => void recover(reason)
    this.video.addEventListener('error', () => onFailure(UNPLAYABLE), { signal })
    if (!isPreloaded) this.#attach(source, method, onFailure, signal)
    if (method === 'direct') stepWhenStuck(this.video, signal)
    if (this.isPlaying) this.#play()
  }

  #abilities(): Abilities {
    const playsFile = (type: string): boolean => this.video.canPlayType(type) !== ''
    const Media = mediaSourceClass()
    const playsFragments = (type: string): boolean => Media?.isTypeSupported(type) ?? playsFile(type)
    // A browser that manages the buffering itself is likely to be on a phone's network.
    return { playsFile, playsFragments, wantsFlac: Media !== undefined && !globalThis.ManagedMediaSource }
  }

  #attach(
    { url, length, film, audio }: Source,
    method: Method,
    onFailure: (reason: string) => void,
    signal: AbortSignal
  ): void {
    const { video, time } = this
    const { fragments, copyOnlyPlaylist = url, playlist = copyOnlyPlaylist, duration = 0 } = film
    const tracks = tracksFor(film, audio, method, this.#abilities())
    this.isConverted = tracks.some(({ mode }) => mode !== 'copy')
    const Media = mediaSourceClass()
    if (method === 'direct' || !fragments) this.#setSource(url)
    else if (Media) {
      new FragmentPlayer(video, new Media(), { url: fragments, tracks, duration, length }, { time, onFailure, signal })
    } else {
      // Older iPhones have no MediaSource, but play HLS themselves.
      const copy = tracks.flatMap(({ id, mode }) => (mode === 'copy' ? id : [])).join()
      this.#setSource(withQuery(playlist, { copy, ...(audio && { audio: audio.id }) }).href)
    }
  }

  #setSource(url: string): void {
    this.video.src = url
    this.video.currentTime = this.time
  }

  #play(): void {
    if (!this.#attempt) return
    this.video.play().catch((error: unknown) => {
      // Autoplay was blocked. Any other failure is an `error` event too, or a change of source.
      if (error instanceof DOMException && error.name === 'NotAllowedError') this.isPlaying = false
      this.#onChange()
    })
  }

  /** Events from a source that is loading, failing or being removed are not the viewer's actions. */
  #follow(event: string): void {
    const { readyState, error, currentTime, paused } = this.video
    if (readyState >= HTMLMediaElement.HAVE_CURRENT_DATA && !error) {
      this.time = currentTime
      // Media keys and headphones act on the element itself.
      if (event === 'play' || event === 'pause') this.isPlaying = !paused
    }
    this.#onChange()
  }
}
