// Which subtitles and sound real players choose, among a film's own tracks and the files beside it.
import fs from 'node:fs'
import path from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { ownOptions } from '../../src/cli/players/own-options.js'
import { clockFilm } from '../support/clock-film.js'
import { startSwarm } from '../support/swarm.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { SUBTITLE } from './fixtures.js'
import { runMpv, runVlc } from './real-players.js'

let film

beforeAll(async () => {
  const tracks = '-map 0 -map 1 -map 2 -metadata:s:a language=jpn -metadata:s:s language=ger -disposition:s 0'
  const args = `${tracks} -c:v libx264 -preset ultrafast -c:a aac`
  const video = await clockFilm({ container: 'mkv', args, duration: 0.7, subtitles: { 'de.srt': SUBTITLE } })
  const dub = await clockFilm({ container: 'mka', args: '-vn -c:a ac3', duration: 0.5 })
  const texts = Object.fromEntries(['en.forced', 'en', 'fr'].map(name => [`Film.${name}.srt`, SUBTITLE]))
  film = makeTorrent({ 'Film.mkv': fs.readFileSync(video), ...texts, 'Film.ru.mka': fs.readFileSync(dub) })
})

const chosen = type => `\${current-tracks/${type}/title:\${current-tracks/${type}/lang:none}}`
const CHOSEN = `${chosen('sub')} ${chosen('audio')} \${track-list/count}`

test.each([
  [['--subtitle-language', 'fr', '--audio-language', 'ja'], ['--slang=eng'], '', 'Film.en.srt jpn 7'],
  [['--subtitle-language', 'it,de', '--audio-language', 'rus'], [], 'slang=en', 'ger Film.ru.mka 7'],
  [[], [], 'slang=fr # mine\nalang="ja"\n[other]\nslang=en', 'Film.fr.srt jpn 7']
])('with %j, %j and the config %j, mpv chooses %s', async (flags, own, config, tracks) => {
  const home = tempDir()
  fs.writeFileSync(path.join(home, 'mpv.conf'), config)
  const { played } = await runMpv([(await startSwarm(film)).magnet, ...flags], CHOSEN, own, { env: { MPV_HOME: home } })
  expect(played).toEqual([tracks])
})

test("mpv turns to the film's own tracks if they are wanted more than a file", async () => {
  const script = path.join(tempDir(), 'wait.lua')
  const areOwn = `mp.get_property('sid') == '1' and mp.get_property('aid') == '1'`
  fs.writeFileSync(
    script,
    `mp.add_periodic_timer(0.02, function() if ${areOwn} then print('OWN') mp.command('quit') end end)`
  )
  const flags = ['--subtitle-language', 'de,en', '--audio-language', 'ja,ru']
  const { stderr } = await runMpv([(await startSwarm(film)).magnet, ...flags], '', ['--pause', `--script=${script}`])
  expect(stderr).toContain('OWN')
})

test('VLC shows the file in its own language, and is given no dub that is not wanted', async () => {
  const { log } = await runVlc(
    [(await startSwarm(film)).magnet, '--audio-language', 'ja', '--token', 'a-long-enough-token'],
    ['--sub-language', 'French']
  )
  expect(log.match(/(?<=spu-es slave: http\S+\/)Film[^?]+(?=\S+ \(forced: 1)/g)).toEqual(['Film.fr.srt'])
  expect(log).not.toContain('Film.ru.mka')
})

test("VLC's config file is read through its sections, and its comments are not", () => {
  const config = path.join(tempDir(), 'vlcrc')
  fs.writeFileSync(config, '\ufeff[core] # core program\r\n#audio-language=de\r\nsub-language=fr,en\r\n')
  const own = ownOptions({ kind: 'vlc', name: 'VLC', program: 'vlc', args: [] }, ['--config', config])
  expect([own.get('sub-language'), own.get('audio-language')]).toEqual(['fr,en', undefined])
})
