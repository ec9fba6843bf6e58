import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { makeRar } from '../support/archives.js'
import { clockFilm } from '../support/clock-film.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { SUBTITLE } from './fixtures.js'
import { runMpv, runVlc } from './real-players.js'

// Real players, opened on a season.

let video: Buffer
let dub: Buffer

beforeAll(async () => {
  const bytesOf = async (container, args) => fs.readFileSync(await clockFilm({ container, args, duration: 0.5 }))
  video = await bytesOf('mkv', '-c:v libx264 -preset ultrafast -c:a aac')
  dub = await bytesOf('mka', '-vn -c:a ac3')
})

const loose = () => ({
  'Show - 02.mkv': video,
  'Show - 01.mkv': video,
  'Show - 03.mkv': video,
  'Show NCOP - 01.mkv': video,
  'Subs/Show - 01.srt': SUBTITLE,
  'Subs/Show - 02.srt': SUBTITLE,
  'Dub/Show - 01.mka': dub,
  'RUS Sound/[Team]/Show - 02.mka': dub,
  'Ukr Sound/Show - 02.mka': dub,
  'Commentary/Show - 03.mka': dub
})

function inArchives() {
  const sets = ['Show.S01E01', 'Show.S01E02', 'Show.S01E03'].map(name =>
    makeRar({ [`${name}.mkv`]: video }, { volumeSize: 4000, stem: `${name}/${name}` })
  )
  return Object.assign({ 'Dub/Show.S01E01.mka': dub }, ...sets)
}

/** For each video: its title, its number of tracks, and the subtitles and sound that mpv chose. */
async function playInMpv(files, flags = []) {
  const { magnet } = await startSwarm(makeTorrent(files))
  const chosen = kind => `\${current-tracks/${kind}/title:own}`
  const report = `\${media-title} | \${track-list/count} | ${chosen('sub')} | ${chosen('audio')}`
  return (await runMpv([magnet, ...flags], report)).played
}

/** The names of the videos, subtitles and dubs that VLC opened, in order. */
async function playInVlc(files, flags = []) {
  const { magnet } = await startSwarm(makeTorrent(files))
  const { log: text } = await runVlc([magnet, ...flags])
  expect(text).not.toMatch(/failed to add|unable to open/i)
  const opened = text.matchAll(/(?:slave: |`(?=\S+ successfully opened))http\S+\/([^/?' ]+\.(?:mk.|srt))/g)
  return Array.from(opened, ([, name]) => decodeURIComponent(name))
}

test('mpv goes on through a season, and each episode has its own subtitles and dubs', async () => {
  const own = path.join(tempDir(), 'own.srt')
  fs.writeFileSync(own, SUBTITLE)
  expect(await playInMpv(loose(), ['--subtitles', own])).toEqual([
    'Show - 01.mkv | 5 | own.srt | Show - 01.mka',
    'Show - 02.mkv | 5 | Show - 02.srt | Russian.Team.mka',
    'Show - 03.mkv | 3 | own | own'
  ])
})

test('VLC goes on through a season, and each episode has its own subtitles and dubs', async () => {
  // An episode is reported as opened after what comes with it.
  expect(await playInVlc(loose())).toEqual([
    ...['Show - 01.srt', 'Show - 01.mka', 'Show - 01.mkv'],
    ...['Show - 02.srt', 'Russian.Team.mka', 'Ukrainian.mka', 'Show - 02.mkv'],
    ...['Show - 03.mka', 'Show - 03.mkv']
  ])
})

test('both go on through a season of archives, with a key', async () => {
  const flags = ['--token', 'a-long-enough-token']
  const [mpv, vlc] = await Promise.all([playInMpv(inArchives(), flags), playInVlc(inArchives(), flags)])
  expect(mpv.map(line => line.split(' | ', 2).join())).toEqual([
    'Show.S01E01.mkv,3',
    'Show.S01E02.mkv,2',
    'Show.S01E03.mkv,2'
  ])
  expect(vlc).toEqual(['E01.mka', 'E01.mkv', 'E02.mkv', 'E03.mkv'].map(name => `Show.S01${name}`))
})

test('mpv goes on through a season in one archive', async () => {
  const files = makeRar({ 'Show.S01E01.mkv': video, 'Show.S01E02.mkv': video }, { volumeSize: 4000 })
  expect(await playInMpv(files)).toEqual([1, 2].map(n => `Show.S01E0${n}.mkv | 2 | own | own`))
})
