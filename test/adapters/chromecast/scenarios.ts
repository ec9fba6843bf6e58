// Each export runs in namespaces of its own, and gives what it saw.
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { runCli } from '../../support/cli.js'
import { ask } from '../../support/http.js'
import { ip } from '../../support/internet.js'
import { headlessVlc, vlcHome } from '../../support/players.js'
import { listen } from '../../support/ports.js'
import { Program, run } from '../../support/program.js'
import { startSwarm } from '../../support/swarm.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { capture, HOST, type Machine, plugInTelevision, setUpHome, TELEVISION } from '../dlna/home.js'

const PYTHON = '/usr/bin/python3'

async function startChromecast(machine: Machine, name: string, { port = 8009, capabilities = 4101 } = {}) {
  const [certificate, key] = ['certificate', 'key'].map(file => path.join(tempDir(), file))
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-subj', '/CN=device']
  await run('openssl', ['req', '-x509', ...kind, '-keyout', key, '-out', certificate])
  const script = path.join(import.meta.dirname, 'stand-in.py')
  const program = machine.start(PYTHON, [script, TELEVISION, name, `${port}`, `${capabilities}`, certificate, key])
  await program.waitFor(/ready/)
  const events = (field: string) =>
    program.stdout
      .split('\n')
      .slice(0, -1)
      .map(line => JSON.parse(line))
      .filter(event => field in event)
  const all = (field: string) => events(field).map(event => event[field])
  return {
    events,
    all,
    async has(count: number, field: string) {
      await until(() => all(field).length >= count || all('fault').length > 0)
      if (all('fault').length > 0) throw new Error(program.stdout)
    },
    async suffers(event: 'a break in the Wi-Fi' | 'another app') {
      const signal = event === 'another app' ? 'SIGUSR2' : 'SIGUSR1'
      program.child.kill(signal)
      await program.waitFor(new RegExp(signal))
    }
  }
}

/** Senders that real devices obey. */
export async function otherSenders(film: string) {
  ip('link set lo up')
  const device = await startChromecast(await plugInTelevision(), 'Living room')
  const server = http.createServer((request, response) => {
    const headers = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'Range' }
    if (!request.url.startsWith('/closed')) response.writeHead(200, headers)
    response.end(request.url.endsWith('.vtt') ? 'WEBVTT\n' : fs.readFileSync(film))
  })
  const root = `http://${HOST}:${await listen(server, HOST)}`
  const script = `
import os, time, pychromecast
[cast], _ = pychromecast.get_listed_chromecasts(friendly_names=['Living room'], discovery_timeout=60)
cast.wait()
media = cast.media_controller
def until(holds):
    while not holds(media.status): time.sleep(0.02)
media.play_media('${root}/film', 'video/mp4', subtitles='${root}/a.vtt')
until(lambda status: status.player_state == 'PLAYING')
media.seek(10)
until(lambda status: status.current_time >= 10)
media.pause()
until(lambda status: status.player_state == 'PAUSED')
media.stop()
until(lambda status: status.idle_reason == 'CANCELLED')
os._exit(0)`
  await run(PYTHON, ['-c', script])
  const python = { did: device.all('did'), subtitles: device.all('subtitles') }

  const home = vlcHome()
  fs.copyFileSync(film, `${home}/film.mp4`)
  fs.chmodSync(`${home}/film.mp4`, 0o644)
  const [command, ...args] = headlessVlc()
  const casting = ['--sout=#chromecast', `--sout-chromecast-ip=${TELEVISION}`, '--demux-filter=demux_chromecast']
  const vlc = new Program(command, [...args, '--intf=dummy', ...casting, `${home}/film.mp4`], { env: homeEnv(home) })
  await device.has(2, 'loaded')
  await vlc.stop('SIGKILL')

  new Program(PYTHON, ['-c', script.replace('/a.vtt', '/closed.vtt')])
  const [fault] = await until(() => device.all('fault').length > 0 && device.all('fault'))
  return { python, vlc: device.events('loaded')[1], fault }
}

export async function season(films: string[]) {
  const { provider, television } = await setUpHome()
  const leaked = await capture(provider)
  const [plain, dolby, hevc] = films.map(film => fs.readFileSync(film))
  const swarm = await startSwarm(
    makeTorrent({
      'Show.S01E01.de.srt': '1\n00:00:01,000 --> 00:00:02,000\nHallo\n',
      'Show.S01E01.en.srt': '1\n00:00:01,000 --> 00:00:02,000\nHello\n',
      'Show.S01E01.mp4': plain,
      'Show.S01E02.mkv': dolby,
      'Show.S01E03.mkv': hevc
    })
  )
  const [device, , root] = await Promise.all([
    startChromecast(television, 'Mum & Dad'),
    startChromecast(television, 'Kitchen', { port: 8010, capabilities: 2052 }),
    runCli(['serve', '--audio-language', 'ja', '--subtitle-language', 'en']).url()
  ])
  const api = async (route: string, method = 'GET', json?) => (await ask(`${root}api/${route}`, { method, json })).json
  const [{ infoHash }, { renderers }] = await Promise.all([
    api('torrents', 'POST', { source: swarm.magnet, select: 'none', peers: swarm.addresses }),
    api('renderers')
  ])
  const start = ({ id }, fileIndex: number) => api('casts', 'POST', { renderer: id, infoHash, fileIndex })
  const position = (fileIndex: number) => `torrents/${infoHash}/files/${fileIndex}/position`
  const cast = async () => (await api('casts')).casts[0]
  const speaker = await start(renderers[0], 2)

  await api(position(2), 'PATCH', { time: 40, duration: 120 })
  const { id } = await start(renderers[1], 2)
  const change = json => api(`casts/${id}`, 'PATCH', json)
  await until(async () => (await cast()).state === 'playing')
  await device.suffers('a break in the Wi-Fi')
  const before = (await cast()).position
  await until(async () => (await cast()).position > before + 1)
  await change({ paused: true })
  await change({ position: 80 })
  const paused = await cast()
  await change({ position: 120 })
  await change({ paused: false })

  await device.has(2, 'subtitles')
  await change({ position: 120 })
  await device.has(3, 'loaded')
  await until(async () => (await cast()).state === 'playing')
  await device.suffers('another app')
  await until(async () => !(await cast()))
  const { positions } = await api(`torrents/${infoHash}/positions`)
  const seen = [2, 3, 4].map(index => positions.some(({ fileIndex, seen }) => fileIndex === index && seen))

  const terminal = runCli([swarm.magnet, '--interface', 'wg0', '--cast', 'mum & dad'])
  await terminal.waitFor(/Playing .* on Mum & Dad/, 'stderr')
  await terminal.stop()
  const [did, subtitles, refused, faults] = ['did', 'subtitles', 'refused', 'fault'].map(device.all)
  const loads = device.events('loaded')
  return { renderers, speaker, paused, seen, loads, did, subtitles, refused, faults, leaked: leaked() }
}
