// Each export runs in namespaces of its own, and gives what it saw.
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { makeRar } from '../../support/archives.js'
import { runCli } from '../../support/cli.js'
import { ask, open } from '../../support/http.js'
import { ip } from '../../support/internet.js'
import { headlessVlc, vlcHome } from '../../support/players.js'
import { listen } from '../../support/ports.js'
import { run } from '../../support/program.js'
import { proxyUrl, startProxy } from '../../support/proxies.js'
import { seededBytes } from '../../support/random.js'
import { startSwarm } from '../../support/swarm.js'
import { homeEnv, tempDir } from '../../support/temp.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { makeZip } from '../../support/zip.js'
import { capture, HOST, plugInTelevision, setUpHome } from './home.js'

const MiB = 1024 * 1024
const DIRECTORY = 'urn:schemas-upnp-org:service:ContentDirectory:1'
const MEDIA_SERVER = 'urn:schemas-upnp-org:device:MediaServer:1'
const SAMSUNG = { 'user-agent': 'DLNADOC/1.50 SEC_HHP_[TV]UE40D7000/1.0' }

/** Python's expat reads the listing, so that playhead's XML is judged by a parser other than its own. */
const READ_LISTING = `
import json, sys, xml.etree.ElementTree as T
answer = {e.tag: e.text for e in T.fromstring(sys.stdin.buffer.read())[0][0]}
objects = [{**o.attrib, **{c.tag.split('}')[1]: c.text for c in o}, 'res': [{**r.attrib, 'url': r.text} for r in o.findall('{*}res')]}
           for o in T.fromstring(answer.pop('Result'))]
print(json.dumps({**answer, 'objects': objects}))`

function envelope(action: string, values = {}) {
  const fields = Object.entries(values).map(([name, value]) => `<${name}>${value}</${name}>`)
  const call = `<u:${action} xmlns:u="${DIRECTORY}">${fields.join('')}</u:${action}>`
  return `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${call}</s:Body></s:Envelope>`
}

async function discover(machine) {
  const program = machine.start('stdbuf', ['-oL', 'gssdp-discover', '-i', 'eth0', '-t', MEDIA_SERVER, '-m', 'all'])
  const [, location] = await program.waitFor(/Location: (\S+)\n/)
  return { program, location }
}

export async function browseAndPlay(filmPath: string) {
  const { container, provider, television } = await setUpHome()
  const leaked = await capture(provider)
  const film = fs.readFileSync(filmPath)
  const long = seededBytes(24 * MiB)
  const files = {
    'Show.S01E10.avi': long,
    'Show.S01E02 <b>&"\uffff.mkv': film,
    'Show.S01E01.mkv': film,
    'Show.S01E01.en.ass': '[Events]\nDialogue: 0,0:00:01.00,0:00:02.50,,,0,0,0,,{\\i1}Fish{\\i0} & chips',
    'secret.nfo': 'not a film'
  }
  const content = makeTorrent(files, { name: 'Tom & <Jerry>' })
  const swarm = await startSwarm(content)

  const config = path.join(tempDir(), 'config.toml')
  fs.writeFileSync(config, 'dlna = true\n')
  const daemon = runCli(['serve', '--config', config, '--interface', 'wg0'])
  const api = `${await daemon.url()}api/`
  const { program: watcher, location } = await discover(television)
  const at = (url: string) => new URL(url, location).href
  const description = (await ask(location)).text
  const urlOf = (tag: string) => at(new RegExp(`<${tag}>([^<]+)`).exec(description)[1])
  const post = (body: string, headers = {}) => ask(urlOf('controlURL'), { method: 'POST', body, headers })
  async function browse(ObjectID: string, values = {}, headers = {}) {
    const answer = await post(envelope('Browse', { ObjectID, BrowseFlag: 'BrowseDirectChildren', ...values }), headers)
    return JSON.parse(await run('python3', ['-c', READ_LISTING], { input: answer.body }))
  }
  const faultOf = async (body: string) => /<errorCode>(\d+)/.exec((await post(body)).text)?.[1]

  const events = []
  const subscriber = http.createServer(async (request, response) => {
    events.push({ sequence: request.headers.seq, id: Number(/<SystemUpdateID>(\d+)/.exec(await text(request))[1]) })
    response.end()
  })
  const callback = `http://${HOST}:${await listen(subscriber, HOST)}/`
  const gena = (method: string, headers) => ask(urlOf('eventSubURL'), { method, headers })
  const subscribe = (url: string) => gena('SUBSCRIBE', { NT: 'upnp:event', CALLBACK: `<${url}>` })
  const { sid } = (await subscribe(callback)).headers
  await until(() => events.length === 1)
  const empty = await browse('0')

  const upload = { method: 'POST', body: swarm.torrentFile, headers: { 'content-type': 'application/x-bittorrent' } }
  await ask(`${api}torrents?select=none`, upload)
  const torrent = async () => (await ask(`${api}torrents/${content.infoHash}`)).json
  await until(async () => events.length > 1 && (await torrent()).ready)
  const root = await browse('0')
  const folder = await until(async () => {
    const listing = await browse(content.infoHash)
    return listing.objects.slice(0, 2).every(({ res }) => res[0].duration) && listing
  })
  const [first, , last] = folder.objects.map(({ res }) => res[0].url)

  for (const { res } of folder.objects) {
    await ask(res[0].url, { method: 'HEAD' })
    for (const range of ['bytes=0-65535', 'bytes=-65536']) await ask(res[0].url, { headers: { range } })
    for await (const chunk of await open(res[0].url, { headers: { range: 'bytes=0-' } })) if (chunk) break
  }
  const probed = await torrent()
  const isIntact = (await ask(last)).body.equals(long)
  const watched = await torrent()

  const statusOf = async (url: string, options = {}) => (await ask(url, options)).status
  const reaches = machine => machine.run('curl', ['-sf', '-m', '5', location]).then(Boolean, () => false)
  const seen = {
    location,
    empty,
    root,
    folder,
    page: await browse(content.infoHash, { StartingIndex: 1, RequestedCount: 1 }),
    item: await browse(folder.objects[0].id, { BrowseFlag: 'BrowseMetadata' }, SAMSUNG),
    features: (await post(envelope('X_GetFeatureList'))).text,
    headers: (await ask(first, { method: 'HEAD', headers: SAMSUNG })).headers,
    subtitles: (await ask(folder.objects[0].res[1].url)).text,
    probed: probed.files,
    watched: watched.files,
    isIntact,
    reached: { television: await reaches(television), container: await reaches(container) },
    faults: {
      object: await faultOf(envelope('Browse', { ObjectID: 'nothing', BrowseFlag: 'BrowseMetadata' })),
      count: await faultOf(envelope('Browse', { ObjectID: 0, BrowseFlag: 'BrowseMetadata', StartingIndex: -1 })),
      action: await faultOf(envelope('constructor')),
      entity: await faultOf(`<!DOCTYPE a [<!ENTITY e "0">]>${envelope('GetSystemUpdateID', { a: '&e;' })}`)
    },
    statuses: {
      large: (await post(envelope('Browse', { Filter: 'x'.repeat(20_000) }))).status,
      api: await statusOf(at('/api/torrents')),
      page: await statusOf(at('/')),
      otherFile: await statusOf(at(`${content.infoHash}/4.nfo`)),
      noSecret: await statusOf(at(`/${content.infoHash}/2.mkv`)),
      byName: await statusOf(location, { headers: { host: 'rebound.test' } }),
      origin: await statusOf(first, { headers: { origin: 'http://page.test' } }),
      referer: await statusOf(first, { headers: { referer: 'http://page.test/' } }),
      timeSeek: await statusOf(first, { headers: { 'TimeSeekRange.dlna.org': 'npt=5-' } }),
      otherCallback: (await subscribe('http://10.64.0.1/')).status,
      neighbourCallback: (await subscribe('http://192.168.7.3/')).status,
      renewal: (await gena('SUBSCRIBE', { SID: sid })).status
    }
  }

  const { UpdateID } = await browse('0')
  await ask(`${api}torrents/${content.infoHash}`, { method: 'DELETE' })
  await until(() => events.at(-1).id > Number(UpdateID))
  const afterRemoval = await browse('0')
  const leaving = [(await gena('UNSUBSCRIBE', { SID: sid })).status, (await gena('SUBSCRIBE', { SID: sid })).status]
  const { code, stderr } = await daemon.stop()
  await watcher.waitFor(/resource unavailable/)

  // It starts again with no network, which then comes.
  ip('link delete lan0')
  const again = runCli(['serve'], { home: daemon.home, env: { PLAYHEAD_DLNA: 'true' } })
  await again.waitFor(/on no local network/, 'stderr')
  const { location: locationAgain } = await discover(await plugInTelevision())
  return { ...seen, events, afterRemoval, leaving, code, stderr, locationAgain, leaked: leaked() }
}

export async function inVlc(filmPath: string) {
  const { provider, television } = await setUpHome()
  const leaked = await capture(provider)
  const film = fs.readFileSync(filmPath)
  const subtitles = makeZip({ 'Show.S01E01.srt': '1\n00:00:01,000 --> 00:00:02,000\nHello\n' }, [])
  const volumes = makeRar({ 'Show.S01E01.mkv': film }, { volumeSize: 12 * MiB, stem: 'Show.S01E01' })
  const season = makeTorrent({ ...volumes, 'Show.S01E02.mkv': film, 'Subs.zip': subtitles }, { name: 'Show' })
  const parts = { 'VIDEO_TS/VTS_01_1.VOB': seededBytes(MiB), 'VIDEO_TS/VTS_01_2.VOB': seededBytes(MiB) }
  const disc = makeTorrent(parts, { name: 'Disc' })

  await startProxy('microsocks', '127.0.0.1', 1080)
  const daemon = runCli(['serve', '--dlna', '--proxy', proxyUrl('microsocks', '127.0.0.1', 1080)])
  const api = `${await daemon.url()}api/torrents`
  const about = async ({ infoHash }, part = '') => (await ask(`${api}/${infoHash}${part}`)).json
  for (const content of [disc, season]) {
    const { magnet, addresses } = await startSwarm(content)
    await ask(api, { method: 'POST', json: { source: magnet, select: 'none', peers: addresses } })
    await until(async () => (await about(content)).ready)
  }

  const [command, ...args] = headlessVlc()
  const vlc = television.start(command, [...args, '--intf=cli', '--services-discovery=upnp'], homeEnv(vlcHome()))
  const type = (line: string) => vlc.child.stdin.write(`${line}\n`)
  function shows(line: string, pattern: RegExp) {
    const from = vlc.stdout.length
    return until(() => pattern.exec(vlc.stdout.slice(from)) ?? void type(line)).catch(cause => {
      throw new Error(`VLC never showed ${pattern}:\n${vlc.stdout.slice(-1000)}\n${vlc.stderr.slice(-1000)}`, { cause })
    })
  }
  // Its third list is of the servers that it has found. It opens the first entry of each folder, down to a film.
  type(`goto ${(await shows('playlist 3', /(\d+) - playhead on/))[1]}`)
  const [, track] = await shows('strack', /\| \d+ - (.+)/)
  const [listing] = await shows('playlist 3', /playhead on[^]*?End of playlist/)
  const position = await until(async () => (await about(season, '/positions')).positions[0])
  const { files } = await about(season)

  type(`goto ${/(\d+) - Disc/.exec(listing)[1]}`)
  const [title] = await shows('playlist 3', /- Disc.*\s+\|.*- Disc/)
  return { listing, track, position, files, title, leaked: leaked() }
}
