import { WORST_INTERLEAVING, type Batch } from '../demuxer.js'
import type { Track } from '../film.js'
import { writeInitSegment, type Sample } from '../mp4/fragment.js'
import { soundEntry } from '../mp4/sample-entry.js'
import { frameClock } from '../sound-frames.js'
import type { FilmInput } from './film-input.js'
import { unsupported } from './plan.js'
import { memoized, SOUND_LAG, type Rendition, type Start } from './rendition.js'
import { silentFrame } from './silence.js'

/** A frame that is off by up to this share of its length follows the one before it without a break. */
const TOLERANCE = 0.75
const MAX_SILENT_BATCH = 64

/**
 * Lays a track's frames end to end, on a grid that starts at its first frame. Where the file's times stray from that,
 * a frame is dropped or one of silence put in, so the sound never drifts from the picture. Times here are in samples.
 */
export function copiedSound(input: FilmInput, track: Track): Rendition {
  const { plan } = input

  const head = memoized(async signal => {
    const format = input.formatOf(track)
    const first = await input.firstPacket(track, plan.start, signal)
    if (!first) throw unsupported(`track ${track.order + 1} is empty`)
    const clock = frameClock(track.codec, format, first.data)
    const rate = clock?.rate ?? Math.round(format.sampleRate ?? 0)
    const step = clock?.samplesIn(first.data) ?? Math.round(first.duration * rate)
    const entry = soundEntry(track, format, rate, first.data)
    if (!entry || !(step > 0)) throw unsupported(`track ${track.order + 1} is not described`)
    const shape = { codec: track.codec, rate, channels: track.channels ?? 2, samples: step }
    return {
      clock,
      rate,
      step,
      origin: Math.round((first.time - plan.start) * rate),
      init: writeInitSegment(track, entry, rate),
      silence: memoized(stop => silentFrame(input.ffmpeg, shape, Buffer.from(first.data), stop))
    }
  })

  /** From the first place that has the sound of this moment, if `mustJoin` asks for that. */
  async function* batches({ from, mustJoin, reading, ...run }: Start): AsyncGenerator<Batch> {
    const time = plan.start + from
    if (reading) {
      yield* reading.packets(track)
      return
    }
    const points = plan.container === 'mp4' ? [time] : input.startingPoints(time - SOUND_LAG)
    for (const point of points) {
      let isOnTime = !mustJoin || point === points.at(-1)
      for await (const batch of input.read([track], { ...run, time: point }).packets(track)) {
        const [first] = batch.packets
        isOnTime ||= first !== undefined && first.time <= time
        if (isOnTime) yield batch
        else if (first || batch.reached > time + WORST_INTERLEAVING) break
      }
      if (isOnTime) return
    }
  }

  async function* samples(start: Start): AsyncGenerator<Sample[], void> {
    const { clock, rate, step, origin, silence } = await head(start.signal)
    const at = (time: number): number => (time - plan.start) * rate
    const onGrid = (time: number, round = Math.round): number => origin + step * round((time - origin) / step)
    const from = Math.round(start.from * rate)
    /** Where the next frame belongs, once one has been read, and up to where samples have been given. */
    let [next, given]: [number | undefined, number | undefined] = [undefined, undefined]

    async function* silenceUntil(end: number): AsyncGenerator<Sample[]> {
      for (let time = given ?? onGrid(from, Math.ceil); time + step <= end; given = time) {
        const data = await silence(start.signal)
        if (!data) return
        const length = Math.min(MAX_SILENT_BATCH, Math.floor((end - time) / step))
        yield Array.from({ length }, (_, n) => sampleOf(time + n * step, step, data))
        time += length * step
      }
    }

    let stated = 0
    for await (const { packets, reached } of batches(start)) {
      let ready: Sample[] = []
      for (const { data, isLaced, ...packet } of packets) {
        const duration = clock ? clock.samplesIn(data) : Math.round(packet.duration * rate)
        if (duration === 0 || data.length === 0) continue
        if (!isLaced) stated = at(packet.time)
        const time: number = next !== undefined && Math.abs(stated - next) <= TOLERANCE * step ? next : onGrid(stated)
        stated += duration
        if (time < (given ?? -Infinity) || time > at(plan.end)) continue
        next = time + duration
        if (time < from) continue
        if (time !== given) {
          if (ready.length > 0) yield ready
          ready = []
          yield* silenceUntil(time)
        }
        ready.push(sampleOf(time, duration, data))
        given = next
      }
      if (ready.length > 0) yield ready
      yield* silenceUntil(at(Math.min(reached - WORST_INTERLEAVING, plan.end)))
    }
    yield* silenceUntil(at(plan.end) + step / 2)
  }

  return { init: async signal => (await head(signal)).init, samples }
}

export function sampleOf(time: number, duration: number, data: Buffer): Sample {
  return { time, decodeTime: time, duration, isKey: true, data }
}
