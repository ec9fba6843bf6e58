// Each export runs in namespaces of its own, and gives what it saw.
import dgram from 'node:dgram'
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { text } from 'node:stream/consumers'
import { makeRar } from '../../support/archives.js'
import { accessibilityFindings, launchBrowser, openPage } from '../../support/browser.js'
import { LOOPBACK_FLAGS, runCli } from '../../support/cli.js'
import { ask } from '../../support/http.js'
import { listen } from '../../support/ports.js'
import { proxyUrl, startProxy } from '../../support/proxies.js'
import { startSwarm } from '../../support/swarm.js'
import { runInTerminal } from '../../support/terminal.js'
import { makeTorrent } from '../../support/torrents.js'
import { until } from '../../support/until.js'
import { makeZip } from '../../support/zip.js'
import { capture, HOST, setUpHome, startRenderer } from './home.js'

/** The second episode is in RAR volumes, and its subtitles are in a ZIP. */
async function seedSeason(filmPath: string) {
  const film = fs.readFileSync(filmPath)
  const saying = (words: string) => `1\n00:00:01,000 --> 00:00:02,000\n${words}\n`
  return startSwarm(
    makeTorrent({
      'Show.S01E01.mkv': film,
      'Show.S01E01.srt': saying('Hello'),
      ...makeRar({ 'Show.S01E02.mkv': film }, { volumeSize: 500_000, stem: 'Show.S01E02' }),
      'Subs.zip': makeZip({ 'Show.S01E02.srt': saying('Again') }, [])
    })
  )
}

export async function fromTheTerminal(filmPath: string) {
  const { provider, television } = await setUpHome()
  const leaked = await capture(provider)
  const { magnet } = await seedSeason(filmPath)
  await startRenderer(television, 'Kitchen', '--mime-filter=audio', '-p', '49600')
  const set = await startRenderer(television, 'Living room')
  const [several, unknown, speaker] = await Promise.all(
    [[], ['attic'], ['kitchen']].map(name => runCli([magnet, '--cast', ...name]).exited)
  )

  const terminal = await runInTerminal([magnet, '--interface', 'wg0', '--cast', ...LOOPBACK_FLAGS])
  const question = await terminal.shows(/Play on which/)
  await terminal.keys('2', 'Enter')
  await terminal.shows(/Playing on Living room, 0:00:0\d of 0:02:00/)
  const latestSubtitles = async () =>
    (
      await ask(
        set
          .log()
          .match(/http:[^\s<>&]+\.srt/g)
          .at(-1)
      )
    ).text
  const subtitles = [await latestSubtitles()]
  await terminal.keys('Up')
  await terminal.shows(/Playing on Living room, 0:01:0/)
  await terminal.keys('Space')
  const paused = await terminal.shows(/Paused on Living room/)
  await terminal.keys('Space')
  await terminal.shows(/Playing on Living room/)
  await terminal.keys('Up')
  await terminal.shows(/Playing Show.S01E02.mkv on Living room[^]*Playing on Living room/)
  subtitles.push(await latestSubtitles())

  // As its remote control would.
  const type = 'urn:schemas-upnp-org:service:AVTransport:1'
  const stop = `<u:Stop xmlns:u="${type}"><InstanceID>0</InstanceID></u:Stop>`
  const body = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${stop}</s:Body></s:Envelope>`
  const headers = ['-H', `SOAPACTION: "${type}#Stop"`, '-H', 'Content-Type: text/xml']
  await television.run('curl', [
    '-sf',
    ...headers,
    '-d',
    body,
    'http://192.168.7.3:49494/upnp/control/rendertransport1'
  ])
  const screen = await terminal.shows(/exit \d/)
  const transport = set.log().match(/(?<=TransportState: )\w+/g)
  return { several, unknown, speaker, question, subtitles, paused, screen, transport, leaked: leaked() }
}

/** A renderer on this machine that refuses every film, and others that point elsewhere. Gives what was asked of them. */
async function startBadRenderers() {
  const asked: string[] = []
  const device = (name: string, control: string) =>
    `<root><device><UDN>${name}</UDN><friendlyName>${name}</friendlyName><serviceList><service><controlURL>${control}</controlURL>` +
    '<serviceType>urn:schemas-upnp-org:service:AVTransport:1</serviceType></service></serviceList></device></root>'
  const fault = '<Envelope><Body><Fault><UPnPError><errorCode>714</errorCode></UPnPError></Fault></Body></Envelope>'
  const server = http.createServer(async (request, response) => {
    asked.push(`${request.socket.localAddress} ${request.url}`)
    await text(request)
    if (request.url === '/fussy') response.end(device('Fussy\u009b2J', '/control'))
    else if (request.url === '/astray') response.end(device('Astray', `http://127.0.0.1:${port}/control`))
    else if (request.url === '/moved') response.writeHead(302, { location: `http://127.0.0.1:${port}/fussy` }).end()
    else response.writeHead(500).end(fault)
  })
  const port = await listen(server, '0.0.0.0')

  const ssdp = dgram.createSocket({ type: 'udp4', reuseAddr: true })
  await once(ssdp.bind(1900), 'listening')
  ssdp.addMembership('239.255.255.250', HOST)
  const locations = [HOST, HOST, HOST, '127.0.0.1', '172.17.0.1'].map(
    (host, place) => `http://${host}:${port}/${['astray', 'moved'][place] ?? 'fussy'}`
  )
  ssdp.on('message', (_, from) => {
    for (const url of locations) ssdp.send(`HTTP/1.1 200 OK\r\nLocation: ${url}\r\n\r\n`, from.port, from.address)
  })
  return asked
}

export async function refusals(filmPath: string) {
  await setUpHome()
  const { magnet } = await seedSeason(filmPath)
  const cast = (...flags: string[]) => runCli([magnet, '--cast', ...flags]).exited
  const [none, noNetwork] = await Promise.all([cast(), cast('--dlna-interface', 'eth9')])
  const asked = await startBadRenderers()
  return { none, noNetwork, refused: await cast(), asked }
}

export async function fromThePage(filmPath: string, screenshots?: string) {
  const { television } = await setUpHome()
  const swarm = await seedSeason(filmPath)
  await startProxy('microsocks', '127.0.0.1', 1080)
  const daemon = runCli(['serve', '--proxy', proxyUrl('microsocks', '127.0.0.1', 1080)])
  const [set, browser, root] = await Promise.all([
    startRenderer(television, '<b>Living</b> room'),
    launchBrowser(),
    daemon.url()
  ])
  const { json: torrent } = await ask(`${root}api/torrents`, {
    method: 'POST',
    json: { source: swarm.magnet, select: 'none', peers: swarm.addresses }
  })
  const { page, errors } = await openPage(browser, root, { viewport: { width: 360, height: 740 } })
  const shoot = (name: string) => screenshots && page.screenshot({ path: `${screenshots}/${name}.png` })
  // The viewer is part of the way through the second episode.
  const about = `${root}api/torrents/${torrent.infoHash}`
  const [, fileIndex] = (await ask(`${about}/contents`)).json.viewingOrder
  await ask(`${about}/files/${fileIndex}/position`, { method: 'PATCH', json: { time: 10, duration: 120 } })
  await page.locator(`a[href$="${torrent.infoHash}"]`).first().click()

  await page.getByRole('link', { name: 'Continue' }).waitFor()
  await page.getByRole('button', { name: 'Play on…' }).click()
  const choice = page.getByRole('button', { name: 'Living' })
  const label = await choice.textContent()
  await shoot('dialog')
  await choice.click()
  const bar = page.getByRole('group', { name: 'Living' })
  await bar.getByText(/0:1\d of 2:00/).waitFor()
  await bar.getByRole('button', { name: 'Forward 30 seconds' }).click()
  await bar.getByText(/0:4\d of 2:00/).waitFor()
  await bar.getByRole('button', { name: 'Pause' }).click()
  await bar.getByText(/Paused on/).waitFor()
  await shoot('bar')
  const isTooWide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)
  const findings = await accessibilityFindings(page)
  await bar.getByRole('button', { name: 'Stop' }).click()
  await bar.waitFor({ state: 'detached' })
  const transport = set.log().match(/(?<=TransportState: )\w+/g)

  const { renderers } = (await ask(`${root}api/renderers`)).json
  await ask(`${root}api/casts`, {
    method: 'POST',
    json: { renderer: renderers[0].id, infoHash: torrent.infoHash, fileIndex }
  })
  const resumed = await until(
    async () => (await ask(`${root}api/casts`)).json.casts.find(cast => cast.position >= 40),
    { timeout: 25_000 }
  )
  await page.close()
  await daemon.stop()
  return {
    label,
    isTooWide,
    findings,
    errors,
    transport,
    resumed,
    last: set
      .log()
      .match(/(?<=TransportState: )\w+/g)
      .at(-1)
  }
}
