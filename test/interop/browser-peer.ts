// webtorrent in Chromium. It runs in an internet of its own, so that nothing that either does can leave the machine.
import fs from 'node:fs'
import http from 'node:http'
import { launchBrowser, openPage } from '../support/browser.js'
import { quietClient } from '../support/client.js'
import { ip, setUpInternet } from '../support/internet.js'
import { LOOPBACK, listen } from '../support/ports.js'
import { seededBytes, sha1 } from '../support/random.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'
import { QUIET_WEBTORRENT } from './programs.js'

const film = seededBytes(1_500_000)
const content = makeTorrent(film)

/** playhead, and the transports of the peers that it has met. */
async function join(source, options) {
  const torrent = await quietClient(options).open(source)
  const transports = new Set()
  torrent.on('peerConnect', ({ transport }) => transports.add(transport))
  return { torrent, transports }
}

async function downloaded(magnet: string, options = {}) {
  const { torrent, transports } = await join(magnet, options)
  await torrent.done()
  return { isWhole: film.equals(await torrent.files[0].read()), transports: [...transports] }
}

export async function inChromium(direction: 'from' | 'to') {
  setUpInternet()
  // Chromium offers only the address of its default route, and hides that behind an mDNS name.
  ip('route add default via 192.0.2.2')
  const options = { peerHost: '192.0.2.1' }
  const { ws: tracker, knows } = await startTracker()
  const site = http.createServer(({ url }, response) => {
    if (url === '/film') response.end(film)
    else if (url !== '/webtorrent.js') response.setHeader('content-type', 'text/html').end('<title>peer</title>')
    else
      response
        .setHeader('content-type', 'text/javascript')
        .end(fs.readFileSync('node_modules/webtorrent/dist/webtorrent.min.js'))
  })
  const { page } = await openPage(await launchBrowser(), `http://${LOOPBACK}:${await listen(site)}/`)
  await page.evaluate(`import('/webtorrent.js').then(({ default: WebTorrent }) => {
    globalThis.client = new WebTorrent({ ...${JSON.stringify(QUIET_WEBTORRENT)}, tracker: { rtcConfig: { iceServers: [] } } })
  })`)

  if (direction === 'from') {
    const { infoHash, magnetURI } = await page.evaluate(
      async announce => {
        const file = new File([await (await fetch('/film')).blob()], 'film.mkv')
        const { infoHash, magnetURI } = await new Promise(resolve =>
          globalThis.client.seed(file, { announce }, resolve)
        )
        return { infoHash, magnetURI }
      },
      [tracker]
    )
    await knows(infoHash)
    return downloaded(magnetURI, options)
  }
  const { torrent, transports } = await join(content.torrentFile({ trackers: [tracker] }), {
    ...options,
    dir: await content.onDisk()
  })
  await knows(torrent.infoHash)
  const hash = await page.evaluate(async magnet => {
    const { files } = await new Promise(resolve => globalThis.client.add(magnet, resolve))
    return [...new Uint8Array(await crypto.subtle.digest('SHA-1', await files[0].arrayBuffer()))]
  }, torrent.magnet)
  return { isWhole: sha1(film).equals(Buffer.from(hash)), transports: [...transports] }
}
