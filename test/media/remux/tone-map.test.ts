// @module-tag system
import path from 'node:path'
import { expect, test } from 'vitest'
import { Program, run } from '../../support/program.js'
import { tempDir } from '../../support/temp.js'
import { openFilm, wholeTrack } from './support.js'

/**
 * Stripes of black, an 18% grey card, white paper, a highlight of 1000 cd/m² and half-bright BT.709 red, as BT.2020
 * signals. The levels of the card and the paper are those of ITU-R BT.2408.
 */
const SIGNALS = {
  smpte2084: [
    [0, 0, 0],
    [0.38, 0.38, 0.38],
    [0.58, 0.58, 0.58],
    [0.75, 0.75, 0.75],
    [0.464, 0.274, 0.18]
  ],
  'arib-std-b67': [
    [0, 0, 0],
    [0.38, 0.38, 0.38],
    [0.75, 0.75, 0.75],
    [1, 1, 1],
    [0.548, 0.219, 0.12]
  ]
}

async function convertedStripes(transfer: string, signals: number[][]) {
  const file = path.join(tempDir(), 'film.mkv')
  const input = Buffer.from(signals.flat().map(level => Math.round(255 * level)))
  const picture = 'scale=160:64:flags=neighbor:out_color_matrix=bt2020,format=yuv420p10le'
  const colours = `setparams=color_primaries=bt2020:color_trc=${transfer}:colorspace=bt2020nc`
  const args = `-v error -f rawvideo -pix_fmt rgb24 -s 5x1 -i - -vf ${picture},${colours} -c:v libx264 -qp 0`
  await run('ffmpeg', [...args.split(' '), file], { input })

  const mp4 = await wholeTrack((await openFilm(file)).film, 0, 'convert')
  const tags = '-v error -show_entries stream=color_space,color_transfer,color_primaries -of csv=p=0 -'
  const toStripes = '-v error -i - -vf format=rgb24,scale=5:1:flags=neighbor -f rawvideo -'
  const decoder = new Program('ffmpeg', toStripes.split(' '), { input: mp4 })
  await decoder.exited
  const stripes = signals.map((_, n) => [...decoder.stdoutBytes.subarray(3 * n, 3 * n + 3)])
  return { stripes, tags: (await run('ffprobe', tags.split(' '), { input: mp4 })).trim() }
}

test.each(Object.entries(SIGNALS))('%s becomes BT.709 with the right greys and colours', async (transfer, signals) => {
  const { stripes, tags } = await convertedStripes(transfer, signals)
  expect(tags).toBe('bt709,bt709,bt709')
  // With a gamma of 2.4: 26/203 of white for the card, and half for the red. The paper leaves room for highlights.
  const [black, card, paper, highlight, red] = stripes
  for (const [stripe, level] of [
    [black, 0],
    [card, 108],
    [paper, 226],
    [highlight, 249],
    [[red[0]], 191]
  ] as const) {
    for (const channel of stripe) expect(Math.abs(channel - level), `${stripe}`).toBeLessThan(6)
  }
  expect(Math.max(red[1], red[2])).toBeLessThan(30)
})

test('a picture that is not HDR keeps its levels', async () => {
  const { stripes, tags } = await convertedStripes('bt2020-10', SIGNALS.smpte2084)
  expect(tags).toBe('bt2020nc,bt2020-10,bt2020')
  expect(Math.abs(stripes[2][0] - 0.58 * 255)).toBeLessThan(4)
})
