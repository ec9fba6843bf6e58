import { KiB, MiB } from '../../../../src/common/units.js'
import { seededRandom } from '../../random.js'
import type { AudienceScript, ViewerScript } from './audience.js'
import type { Scene } from './player.js'

const mbit = (rate: number): number => (rate * 1e6) / 8

interface PremiereOptions {
  viewers?: number
  /** Seconds between arrivals, and those of film that each watches. */
  gap?: number
  seconds?: number
  each?: (index: number) => Partial<ViewerScript>
}

/** The field scenario of that name: a seeder with twice the film's bitrate, and viewers of whom half are behind a NAT. */
export function premiere(seed: number | string, options: PremiereOptions = {}): AudienceScript {
  const { viewers = 8, gap = 2, seconds = 45, each } = options
  const next = seededRandom(`premiere/${seed}`)
  return {
    seed,
    length: 1024 * MiB + 700_001,
    pieceLength: 512 * KiB,
    byteRate: mbit(3),
    seeder: { up: mbit(6), buffer: 0.1, delay: 0.01 + 0.18 * next() },
    viewers: Array.from({ length: viewers }, (_, index) => ({
      arrives: gap * index + next(),
      isBehindNat: index % 2 === 1,
      line: { up: mbit(6), buffer: 0.1, delay: 0.03 },
      scenes: [{ from: 0, seconds }],
      ...each?.(index)
    }))
  }
}

/**
 * A four-minute film at a playhead with four times its bitrate. Viewers come at random for as long as it lasts, with
 * one to three times its bitrate to give. Each watches 20 to 60 s, and leaves. Half of them first seek and watch
 * as long again: of those, half skip up to 30 s back or 60 s on, and half go anywhere in the film.
 */
export function crowd(seed: number | string, viewers: number): AudienceScript {
  const next = seededRandom(`crowd/${seed}`)
  const [byteRate, duration] = [mbit(1), 240]
  function scenes(): Scene[] {
    const first = { from: 0, seconds: 20 + 40 * next() }
    const from = next() < 0.5 ? 0.75 * next() : Math.max(0, first.seconds - 30 + 90 * next()) / duration
    return next() < 0.5 ? [first, { from, seconds: 20 + 40 * next() }] : [first]
  }
  return {
    seed,
    length: byteRate * duration,
    pieceLength: 256 * KiB,
    byteRate,
    hasIndex: true,
    leaves: true,
    restMs: 50,
    seeder: { up: 4 * byteRate, buffer: 0.1, delay: 0.04, isPlayhead: true },
    viewers: Array.from({ length: viewers }, () => ({
      arrives: duration * next(),
      isBehindNat: next() < 0.5,
      line: { up: byteRate * (1 + 2 * next()), buffer: 0.1, delay: 0.01 + 0.05 * next() },
      scenes: scenes()
    }))
  }
}
