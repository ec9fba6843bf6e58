import { formatBytes, formatRate } from '../../common/units.js'
import type { Client, Torrent } from '../../engine/index.js'
import type { Lifetime } from '../lifetime.js'
import { routeWords } from '../status/phrases.js'
import { colours, output, type View } from '../terminal/output.js'
import { count, joinFitting, shorten } from '../terminal/text.js'

const PLAIN_LINE_MS = 60_000

/** Shows what is being uploaded: live on a terminal, and elsewhere as a line a minute while there is something new. */
export function showSeeding(client: Client, { defer }: Lifetime): void {
  if (output.isLive) return defer(output.show(seedingView(client)))
  let reported = 0
  const timer = setInterval(() => {
    const { uploaded } = client.stats()
    if (uploaded > reported) output.note(totals(client).join(', '))
    reported = uploaded
  }, PLAIN_LINE_MS)
  defer(() => clearInterval(timer))
}

export function uploadedSoFar(torrent: Torrent): string {
  return `${formatBytes(torrent.stats().uploaded)} uploaded, ratio ${torrent.activity().ratio.toFixed(2)}`
}

function seedingView(client: Client): View {
  return ({ columns, rows }) => {
    const join = (parts: string[]): string => joinFitting(parts, colours.dim(' · '), columns)
    const lines = client.torrents.slice(0, Math.max(0, rows - 2)).map(torrent => {
      const name = colours.bold(shorten(torrent.name, Math.floor(columns / 2)))
      return join([name, uploadedSoFar(torrent), count(torrent.stats().peers.length, 'peer')])
    })
    return [...lines, join([...totals(client), colours.dim('Ctrl-C stops')])]
  }
}

function totals(client: Client): string[] {
  const { torrents, peers, uploadRate, uploaded } = client.stats()
  const seeding = `Seeding ${count(torrents, 'torrent')} to ${count(peers, 'peer')}`
  return [seeding, formatRate(uploadRate), `${formatBytes(uploaded)} in all`, ...routeWords(client.stats())]
}
