// Drives Google's Default Media Receiver, the app that every Chromecast has for playing a URL.
import { z } from 'zod'
import type { Offer } from '../../app/cast/offer.js'
import type { CastConnection, TargetStatus } from '../../app/cast/target.js'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { onAbort } from '../../common/on-abort.js'
import { printable } from '../../common/printable.js'
import { castAddress, type LocalListener, openLocalListener } from '../../http/local-listener.js'
import type { Endpoint } from '../../net/address.js'
import { foreignText, reasonOf } from '../../net/failure.js'
import type { LocalNetwork } from '../../net/local/local-network.js'
import { Channel, type Payload, PLATFORM } from './channel.js'
import { deliveriesOf, type Delivery } from './media.js'
import type { CastContext } from './media-routes.js'
import { RECEIVER_ROUTES } from './routes.js'

const DEFAULT_MEDIA_RECEIVER = 'CC1AD845'
/** A device answers a command once it has obeyed. The time in which it waits for the film does not count. */
const ANSWER_TIMEOUT_SECONDS = { command: 30, question: 4 }

const receiverStatus = z.object({
  applications: z
    .array(
      z.object({
        appId: z.string(),
        sessionId: z.string(),
        transportId: z.string().optional(),
        isIdleScreen: z.boolean().optional()
      })
    )
    .default([])
})

const mediaTrack = z.object({
  trackId: z.number(),
  type: z.string(),
  name: z.string().nullish(),
  language: z.string().nullish()
})
const mediaStatus = z.array(
  z.object({
    mediaSessionId: z.number(),
    playerState: z.string(),
    idleReason: z.string().nullish(),
    currentTime: z.number().nonnegative().optional().catch(undefined),
    activeTrackIds: z.array(z.number()).nullish(),
    /** Only when it has changed, or has been asked for. */
    media: z
      .object({ duration: z.number().nullish(), tracks: z.array(mediaTrack).nullish() })
      .optional()
      .catch(undefined)
  })
)
type MediaStatus = z.infer<typeof mediaStatus>[number]

export interface Device {
  readonly name: string
  readonly network: LocalNetwork
  readonly endpoint: Endpoint
  readonly playsVideo: boolean
}

interface Loaded {
  readonly mediaSessionId: number
  embedded: Delivery['embedded']
}

export async function connect(
  device: Device,
  signal: AbortSignal,
  warn: (warning: PlayheadError) => void
): Promise<CastConnection> {
  const listener = await openLocalListener<CastContext>({
    protocol: { name: 'Google Cast', server: 'playhead' },
    network: device.network,
    ...castAddress(),
    routes: RECEIVER_ROUTES,
    context: { offer: () => receiver.offer },
    warn
  })
  const receiver: Receiver = new Receiver(device, listener, signal)
  return receiver
}

class Receiver implements CastConnection {
  readonly host: string
  readonly playsVideo: boolean
  offer: Offer | undefined
  readonly #name: string
  readonly #listener: LocalListener
  readonly #signal: AbortSignal
  readonly #channel: Channel
  /** The run of the app that we have launched. */
  #session: { sessionId: string; transportId: string } | undefined
  /** Those that have not been tried. */
  #deliveries: AsyncGenerator<Delivery, void> | undefined
  #loaded: Loaded | undefined
  /** A device tells once why a film has ended, and afterwards has no status. */
  #lastEnded: MediaStatus | undefined
  #position = 0

  constructor({ name, network, endpoint, playsVideo }: Device, listener: LocalListener, signal: AbortSignal) {
    this.host = new URL(listener.root).host
    this.playsVideo = playsVideo
    this.#name = name
    this.#listener = listener
    this.#signal = signal
    this.#channel = new Channel(network, endpoint, payload => {
      this.#lastEnded =
        mediaIn(payload).find(status => status.playerState === 'IDLE' && status.idleReason) ?? this.#lastEnded
    })
  }

  async load(offer: Offer): Promise<void> {
    this.offer = offer
    this.#position = offer.startAt
    this.#deliveries = deliveriesOf(offer, this.#listener.root, this.#signal)
    if (await this.#loadNextWay()) return
    const title = printable(offer.film.file.name)
    throw new PlayheadError('UNSUPPORTED', `${this.#name} could not play ${title}, even when it was converted.`)
  }

  async setPaused(paused: boolean): Promise<void> {
    await this.#command({ type: paused ? 'PAUSE' : 'PLAY' }, paused ? 'to pause' : 'to play')
  }

  async seek(seconds: number): Promise<void> {
    await this.#command({ type: 'SEEK', currentTime: seconds }, 'to seek')
    this.#position = seconds
  }

  async status(): Promise<TargetStatus> {
    const apps = appsIn(await this.#ask('receiver', { type: 'GET_STATUS' }, 'question'))
    const isRunning = apps.some(app => app.sessionId === this.#session?.sessionId)
    const current = isRunning ? mediaIn(await this.#ask('media', { type: 'GET_STATUS' }, 'question')) : []
    const loaded = this.#loaded
    const own = [...current, this.#lastEnded].find(status => status && status.mediaSessionId === loaded?.mediaSessionId)
    const isTaken = isRunning
      ? own?.idleReason === 'INTERRUPTED' || current.some(status => status !== own)
      : apps.some(app => !app.isIdleScreen)
    if (isTaken) return { state: 'stopped', hasOurFilm: false }
    if (!loaded || !own) return { state: 'stopped' }

    const { playerState, idleReason, currentTime, media } = own
    if (playerState === 'IDLE' && idleReason) {
      // A decoder may give up only once it has been fed.
      const hasFailed = idleReason === 'ERROR'
      if (hasFailed && isRunning && (await this.#loadNextWay().catch(() => false))) return { state: 'loading' }
      return { state: 'stopped', hasFailed, hasFinished: idleReason === 'FINISHED' }
    }
    await this.#showEmbedded(loaded, own)
    const state = playerState === 'PLAYING' ? 'playing' : playerState === 'PAUSED' ? 'paused' : 'loading'
    if (state !== 'loading') this.#position = currentTime ?? this.#position
    return { state, hasOurFilm: true, position: currentTime, keepsTime: true, duration: media?.duration || undefined }
  }

  /** Quits the app, so that the television goes back to what it showed. */
  async stop(): Promise<unknown> {
    if (!this.#session) return undefined
    const request = { type: 'STOP', sessionId: this.#session.sessionId }
    return this.#ask('receiver', request, 'question', new AbortController().signal).catch(() => undefined)
  }

  close(): Promise<void> {
    this.#channel.close()
    return this.#listener.close()
  }

  /** False if the device has refused them all. */
  async #loadNextWay(): Promise<boolean> {
    for (;;) {
      const { value: delivery } = (await this.#deliveries?.next()) ?? {}
      if (!delivery) return false
      const sessionId = await this.#launch()
      const request = { type: 'LOAD', sessionId, ...delivery.request, autoplay: true, currentTime: this.#position }
      this.#lastEnded = undefined
      const answer = await this.#ask('media', request, 'command')
      const status = mediaIn(answer).find(({ playerState, idleReason }) => playerState !== 'IDLE' || !idleReason)
      if (status) {
        this.#loaded = { mediaSessionId: status.mediaSessionId, embedded: delivery.embedded }
        return true
      }
      if (answer.type !== 'LOAD_FAILED' && answer.type !== 'MEDIA_STATUS') throw this.#refusal('the film', answer)
      if (!this.offer?.wasAsked) throw this.#neverAsked()
      if (delivery.lack) throw delivery.lack
    }
  }

  /** Only when there is a film to load, since the app quits if it is left idle. Gives the id of its run. */
  async #launch(): Promise<string> {
    const find = (answer: Payload): ReturnType<typeof appsIn>[number] | undefined =>
      appsIn(answer).find(app => app.appId === DEFAULT_MEDIA_RECEIVER)
    let answer = await this.#ask('receiver', { type: 'GET_STATUS' }, 'question')
    if (!find(answer))
      answer = await this.#ask('receiver', { type: 'LAUNCH', appId: DEFAULT_MEDIA_RECEIVER }, 'command')
    const { sessionId, transportId } = find(answer) ?? {}
    if (sessionId === undefined || transportId === undefined) throw this.#refusal('to start its player', answer)
    this.#session = { sessionId, transportId }
    return sessionId
  }

  /** Once, so that the viewer may then choose others on the device. */
  async #showEmbedded(loaded: Loaded, { media, activeTrackIds }: MediaStatus): Promise<void> {
    const { embedded } = loaded
    if (!embedded) return
    const texts = media?.tracks?.filter(track => track.type === 'TEXT') ?? []
    const shown =
      texts.find(({ name }) => name === embedded.name) ??
      texts.find(({ language }) => language && language === embedded.language)
    if (!shown) return
    loaded.embedded = undefined
    const others = activeTrackIds?.filter(id => texts.every(track => track.trackId !== id)) ?? []
    await this.#command({ type: 'EDIT_TRACKS_INFO', activeTrackIds: [...others, shown.trackId] }, 'the subtitles')
  }

  /** `what` completes "refused …". */
  async #command(request: Payload, what: string): Promise<void> {
    const answer = await this.#ask('media', { ...request, mediaSessionId: this.#loaded?.mediaSessionId }, 'command')
    if (answer.type !== 'MEDIA_STATUS') throw this.#refusal(what, answer)
  }

  async #ask(
    namespace: 'receiver' | 'media',
    request: Payload,
    kind: keyof typeof ANSWER_TIMEOUT_SECONDS,
    signal = this.#signal
  ): Promise<Payload> {
    throwIfAborted(signal)
    const destination = (namespace === 'media' && this.#session?.transportId) || PLATFORM
    const waiting = new AbortController()
    const stopListening = onAbort(signal, () => waiting.abort())
    let secondsLeft = ANSWER_TIMEOUT_SECONDS[kind]
    const timer = setInterval(() => {
      if ((kind === 'question' || !this.offer?.isStarved) && --secondsLeft === 0) waiting.abort()
    }, 1000)
    try {
      return await this.#channel.ask(destination, namespace, request, waiting.signal)
    } catch (cause) {
      throwIfAborted(signal)
      const isLate = waiting.signal.aborted
      if (isLate && request.type === 'LOAD' && !this.offer?.wasAsked) throw this.#neverAsked()
      const message = `${this.#name} cannot be reached (${isLate ? 'no answer' : reasonOf(cause)}); check that it is on.`
      throw new PlayheadError('NETWORK', message, { cause })
    } finally {
      clearInterval(timer)
      stopListening()
    }
  }

  #refusal(what: string, { type, reason }: Payload): PlayheadError {
    const said = foreignText(typeof reason === 'string' ? reason : type)
    return new PlayheadError('UNSUPPORTED', `${this.#name} refused ${what}: it says "${said}".`)
  }

  #neverAsked(): PlayheadError {
    const message = `${this.#name} never asked for the film; let it reach ${this.host} through this machine's firewall.`
    return new PlayheadError('NETWORK', message)
  }
}

function appsIn({ status }: Payload): z.infer<typeof receiverStatus>['applications'] {
  return receiverStatus.safeParse(status).data?.applications ?? []
}

function mediaIn({ type, status }: Payload): MediaStatus[] {
  return (type === 'MEDIA_STATUS' && mediaStatus.safeParse(status).data) || []
}
