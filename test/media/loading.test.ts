import fs from 'node:fs'
import { expect, test, vi } from 'vitest'
import { readFilmIndex } from '../../src/media/film-index.js'
import { decodeSubtitles } from '../../src/media/subtitles/decode.js'
import { generateFilm } from '../support/films.js'
import { seededBytes } from '../support/random.js'
import { sourceOf } from './containers.js'

const { loaded, noting } = vi.hoisted(() => {
  const loaded: string[] = []
  const noting = (name: string) => load => {
    loaded.push(name)
    return load()
  }
  return { loaded, noting }
})
vi.mock('mp4box', noting('mp4box'))
vi.mock('ebml-iterator', noting('ebml-iterator'))
vi.mock('chardet', noting('chardet'))

test('a parser is loaded only for a file of its kind', async () => {
  const read = async container => readFilmIndex(sourceOf(fs.readFileSync(await generateFilm({ container }))))
  await readFilmIndex(sourceOf(seededBytes(10_000, 1)))
  await decodeSubtitles(Buffer.from('Grüße'))
  expect(loaded).toEqual([])
  await read('mkv')
  expect(loaded).toEqual(['ebml-iterator'])
  await read('mp4')
  await decodeSubtitles(Buffer.from('Grüße', 'latin1'))
  expect(loaded).toEqual(['ebml-iterator', 'mp4box', 'chardet'])
})
