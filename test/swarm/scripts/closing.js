import { fork } from 'node:child_process'
import { once } from 'node:events'
import Server from 'bittorrent-tracker/server'
import { client, fileWith, until } from './common.js'

const TRACKERS = ['http://127.0.0.1:7000/announce', 'udp://127.0.0.1:7000', 'ws://127.0.0.1:7000']

/** Trackers, and a seeder for each transport that never uploads, so that the connections stay. */
async function beTheOthers() {
  const tracker = new Server({ stats: false })
  await once(tracker.http.listen(7000, '127.0.0.1'), 'listening')
  tracker.udp4.bind(7000, '127.0.0.1')
  const file = fileWith('text')
  const seed = (options, trackers) =>
    client({ peerHost: '127.0.0.1', limits: { upload: 0 }, pex: false, ...options }).seed(file, { trackers })
  const [torrent] = await Promise.all([
    seed({ peerPort: 7001 }),
    seed({ peerPort: 7002, tcp: false }),
    seed({}, TRACKERS.slice(2))
  ])
  await until(() => tracker.torrents[torrent.infoHash])
  process.send(torrent.infoHash)
}

async function closeAmongThem() {
  const others = fork(import.meta.filename, [process.argv[2], 'others'], {
    stdio: ['ignore', 'ignore', 'ignore', 'ipc']
  })
  const [infoHash] = await once(others, 'message')
  others.disconnect()
  others.unref()
  const leecher = client({
    peerHost: '127.0.0.1',
    dht: { bootstrap: ['127.0.0.1:7003'] },
    lsd: true,
    portMapping: true
  })
  const torrent = await leecher.add(infoHash, { trackers: TRACKERS, peers: ['127.0.0.1:7001', '127.0.0.1:7002'] })
  await until(() => torrent.stats().peers.length === 3)
  const result = {
    transports: torrent
      .stats()
      .peers.map(({ transport }) => transport)
      .sort(),
    outlived: false
  }
  process.on('exit', () => {
    others.kill('SIGKILL')
    console.log(JSON.stringify(result))
  })
  others.kill('SIGSTOP')
  await leecher.close()
  // This fires only if something else has kept the process alive until then.
  setTimeout(() => (result.outlived = true), 1000).unref()
}

await (process.argv[3] === 'others' ? beTheOthers() : closeAmongThem())
