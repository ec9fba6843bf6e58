import type { Page } from 'playwright-core'
import { FRAME_TIME } from '../support/clock-film.js'
import { until } from '../support/until.js'

// What a viewer does on the page, and what they see and hear.

export function videoState(page: Page) {
  return page.locator('video').evaluate(video => {
    const { currentTime, paused, muted, volume, playbackRate, readyState, seeking, currentSrc } = video
    return { time: currentTime, paused, muted, volume, playbackRate, currentSrc, isReady: readyState >= 2 && !seeking }
  })
}

export function untilVideo(page: Page, condition: (state: Awaited<ReturnType<typeof videoState>>) => boolean) {
  return until(
    async () => {
      const state = await videoState(page)
      return state.isReady && condition(state) && state
    },
    { what: String(condition) }
  )
}

export async function pointAtTimeline(page: Page, share: number): Promise<void> {
  const box = await page.getByRole('slider', { name: 'Timeline' }).boundingBox()
  await page.mouse.move(box.x + share * box.width, box.y + box.height / 2)
}

export async function clickTimeline(page: Page, share: number): Promise<void> {
  await pointAtTimeline(page, share)
  await page.mouse.down()
  await page.mouse.up()
}

export function shownSubtitles(page: Page): Promise<string> {
  return page.locator('video').evaluate(video => {
    const tracks = [...video.textTracks].filter(track => track.mode === 'showing')
    return tracks.flatMap(track => [...track.activeCues].map(cue => cue.getCueAsHTML().textContent)).join('|')
  })
}

/** Samples the decoded picture and sound, while the film plays, from `from` seconds on. */
export function sample(page: Page, from: number): Promise<{ time: number; frame: number; pitch: number }[]> {
  return page.locator('video').evaluate(async (video, from) => {
    if (!video.analyser) {
      const context = new AudioContext()
      video.analyser = new AnalyserNode(context, { fftSize: 4096, smoothingTimeConstant: 0 })
      context.createMediaElementSource(video).connect(video.analyser).connect(context.destination)
    }
    const { analyser } = video
    const canvas = new OffscreenCanvas(160, 64).getContext('2d', { willReadFrequently: true })
    const levels = new Float32Array(analyser.frequencyBinCount)

    const samples = []
    while (samples.length < 7) {
      await new Promise(resolve => video.requestVideoFrameCallback(resolve))
      const time = video.currentTime
      canvas.drawImage(video, 0, 0, 160, 64)
      analyser.getFloatFrequencyData(levels)
      const loudest = Math.max(...levels)
      if (time < from || video.seeking || loudest < -40) continue

      const row = canvas.getImageData(0, 32, 160, 1).data
      const bits = Array.from({ length: 10 }, (_, bit) => (row[4 * (16 * bit + 8)] > 128 ? 2 ** bit : 0))
      const pitch = (levels.indexOf(loudest) * analyser.context.sampleRate) / analyser.fftSize
      samples.push({ time, frame: bits.reduce((sum, bit) => sum + bit), pitch })
    }
    return samples
  }, from)
}

/** The time by the player's clock, and how far from it the picture and the sound of a clock film are. */
export async function readClocks(page: Page, from: number) {
  const samples = await sample(page, from)
  return {
    time: samples[0].time,
    pictureError: median(samples.map(({ time, frame }) => Math.abs(frame * FRAME_TIME - time))),
    soundError: median(samples.map(({ time, pitch }) => Math.abs((pitch - 300) / 40 - time)))
  }
}

export function median(numbers: number[]): number {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1]
}
