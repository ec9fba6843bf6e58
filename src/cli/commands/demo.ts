import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { shippedFile } from '../../common/package-files.js'
import { KiB } from '../../common/units.js'
import { Client, type ClientOptions } from '../../engine/index.js'
import { GROUPS, SETTINGS } from '../../settings/table.js'
import type { Command } from '../command.js'
import type { Lifetime } from '../lifetime.js'
import { openClient, printWarnings } from '../open-client.js'
import { playerGroup } from '../stream/flags.js'
import { preparePlayer, serveFilm } from '../stream/serve-film.js'
import { colours, output } from '../terminal/output.js'

const FILM = 'playhead-demo.mp4'

/** Together about four times the film's bitrate: it plays at once, and there is time to watch it arrive. */
const SEEDER_RATES = [40 * KiB, 28 * KiB, 20 * KiB]

const LOOPBACK_ONLY: ClientOptions = {
  peerHost: '127.0.0.1',
  dht: false,
  lsd: false,
  portMapping: false,
  utp: false,
  webRtc: false
}

const { dht, lsd, portMapping, utp, webRtc } = SETTINGS

export const command: Command = {
  operands: {},
  passesArguments: true,
  // The last group's flags are accepted but change nothing: the demo already behaves that way.
  groups: [
    playerGroup,
    GROUPS.fetching,
    GROUPS.storage,
    GROUPS.server,
    { flags: { dht, lsd, portMapping, utp, webRtc } }
  ],
  examples: ['playhead demo', 'playhead demo --browser', 'playhead demo --mpv --only-ahead --read-ahead 5s'],

  async run(invocation) {
    const { settings, signal, defer } = invocation
    const player = await preparePlayer(invocation)
    const scratch = await mkdtemp(join(tmpdir(), 'playhead-demo-'))
    defer(() => rm(scratch, { recursive: true, force: true }))

    const magnet = await startSwarm(scratch, invocation)
    const client = openClient(invocation, {
      ...LOOPBACK_ONLY,
      dir: settings.get(SETTINGS.dir) ?? join(scratch, 'files'),
      stateDir: settings.get(SETTINGS.stateDir) ?? join(scratch, 'state')
    })
    printWarnings(client)
    // Sequential, so that the start of the film is there by the time that the URL is opened.
    const order = settings.given(SETTINGS.order) ?? 'sequential'
    const torrent = await client.open(magnet, { ...settings.options('torrent'), order, select: 'none', signal })

    output.note(`${SEEDER_RATES.length} slow seeders on this machine are sharing a short film. It streams from:\n`)
    await serveFilm({ client, torrent, player, explain }, invocation)
  }
}

/** Gives a magnet link that names the seeders. */
async function startSwarm(scratch: string, { signal, defer }: Lifetime): Promise<string> {
  const film = join(scratch, FILM)
  await writeFile(film, await shippedFile(`assets/${FILM}`))
  const seeders = SEEDER_RATES.map(
    (upload, place) => new Client({ ...LOOPBACK_ONLY, stateDir: join(scratch, `seeder-${place}`), limits: { upload } })
  )
  for (const seeder of seeders) defer(() => seeder.close())
  const [torrent] = await Promise.all(seeders.map(seeder => seeder.seed(film, { pieceLength: 16 * KiB, signal })))
  return [torrent?.magnet, ...seeders.map(seeder => `x.pe=127.0.0.1:${seeder.stats().peerPort ?? 0}`)].join('&')
}

function explain(): void {
  const playhead = process.env.npm_lifecycle_event === 'start' ? 'npm start --' : 'playhead'
  const steps = [
    ['Watch', 'open that URL in a browser, VLC or mpv, and seek anywhere'],
    ['Then', `${playhead} '<magnet link>' streams a torrent of your own`],
    ['More', `${playhead} --help`]
  ]
  output.note(['', ...steps.map(([label = '', text = '']) => `  ${colours.bold(label.padEnd(7))}${text}`)].join('\n'))
}
