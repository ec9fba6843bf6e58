// Runs in an internet of its own, through `inOwnInternet`.
import path from 'node:path'
import { ip, setUpInternet, startNameServer, udpServer } from '../support/internet.js'
import { Program } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { homeEnv } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const SEEDER = '198.18.0.6'
const GATEWAY = '192.0.2.1'

/** Runs a bundle of bundled-app.js. Only the system's resolver can find its one peer, whose name ends in `.local`. */
export async function useBundle(file: string) {
  setUpInternet()
  ip(`route add default via ${GATEWAY}`)
  await startNameServer({ 'seeder.local': [SEEDER] })
  let askedGateway = false
  await udpServer(GATEWAY, 5351, () => void (askedGateway = true))
  const film = seededBytes(500_000)
  const torrent = makeTorrent(film)
  const { addresses } = await startSwarm(torrent, [{ host: SEEDER }])

  const args = [file, torrent.magnet(), addresses[0].replace(SEEDER, 'seeder.local')]
  const app = new Program(process.execPath, args, { cwd: path.dirname(file), env: homeEnv() })
  const url = await app.url()
  const get = (route: string, headers = {}) => fetch(new URL(route, url), { headers })
  const isWhole = film.equals(Buffer.from(await (await get('0')).arrayBuffer()))
  const page = await (await get('', { accept: 'text/html' })).text()
  const routes = [...page.match(/assets\/[\w.]+(?=">|"><)/g), 'api/status', 'api/openapi.json', 'metrics']
  const answers = {}
  for (const route of routes) {
    const { status, headers } = await get(route)
    answers[route] = `${status} ${headers.get('content-type').split(';')[0]}`
  }
  const { version } = await (await get('api/status')).json()
  await until(() => askedGateway)
  return { isWhole, answers, version, warnings: app.stderr }
}
