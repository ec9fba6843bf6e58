import { trackerHost } from '../../common/tracker-host.js'
import { printable } from '../../common/printable.js'
import { formatBytes, formatCopies, formatRate } from '../../common/units.js'
import type { Client, Torrent, TrackerStats } from '../../engine/index.js'
import type { Lifetime } from '../lifetime.js'
import { routeWords } from '../status/phrases.js'
import { colours, output, type View } from '../terminal/output.js'
import { count, joinFitting, shorten } from '../terminal/text.js'

const NEWS_MS = 500
const PLAIN_LINE_MS = 60_000

/** Shows what is being uploaded: live on a terminal, and elsewhere once a minute while there is something new. */
export function showSeeding(client: Client, lifetime: Lifetime): void {
  const reported = new Map<Torrent, number>()
  function reportCopies(): void {
    for (const torrent of client.torrents) {
      const { uploaded } = torrent.stats()
      if (uploaded > (reported.get(torrent) ?? 0)) output.note(`${printable(torrent.name)}: ${copiesSent(torrent)}.`)
      reported.set(torrent, uploaded)
    }
  }
  lifetime.defer(reportCopies)
  showNews(client, lifetime)
  if (output.isLive) return lifetime.defer(output.show(seedingView(client)))

  let total = 0
  const timer = setInterval(() => {
    const { uploaded } = client.stats()
    if (uploaded > total) output.note(totals(client).join(', '))
    total = uploaded
    reportCopies()
  }, PLAIN_LINE_MS)
  lifetime.defer(() => clearInterval(timer))
}

export function uploadedSoFar(torrent: Torrent): string {
  return `${formatBytes(torrent.stats().uploaded)} uploaded, ratio ${torrent.activity().ratio.toFixed(2)}`
}

/** Says whether peers can get in, and what each tracker has answered, whenever that changes. */
function showNews(client: Client, { defer }: Lifetime): void {
  let said = new Set<string>()
  function say(): void {
    const { status, message } = client.stats().reachability
    const news = new Set(client.torrents.flatMap(torrent => torrent.trackers.flatMap(each => answerOf(each, torrent))))
    if (status !== 'unknown') news.add(message)
    for (const line of news) if (!said.has(line)) output.note(line)
    said = news
  }
  say()
  const timer = setInterval(say, NEWS_MS)
  defer(() => clearInterval(timer))
}

/** Only a refusal names the torrent, so that a hundred torrents on one tracker make one line. */
function answerOf({ url, state, message, refused }: TrackerStats, torrent: Torrent): string[] {
  const tracker = `The tracker ${trackerHost(url)}`
  if (refused) return [`${tracker} refused ${printable(torrent.name)}: ${message}`]
  if (state === 'failed') return [`${tracker} did not answer: ${message}`]
  if (state !== 'working') return []
  return [
    message === undefined ? `${tracker} lists this seeder.` : `${tracker} lists this seeder, and warns: ${message}`
  ]
}

function copiesSent(torrent: Torrent): string {
  const { uploaded, wantedBytes } = torrent.stats()
  return `${formatCopies(uploaded, wantedBytes)} sent (${formatBytes(uploaded)})`
}

function seedingView(client: Client): View {
  return ({ columns, rows }) => {
    const join = (parts: string[]): string => joinFitting(parts, colours.dim(' · '), columns)
    const lines = client.torrents.slice(0, Math.max(0, rows - 2)).map(torrent => {
      const name = colours.bold(shorten(torrent.name, Math.floor(columns / 2)))
      return join([name, copiesSent(torrent), count(torrent.stats().peers.length, 'peer')])
    })
    return [...lines, join([...totals(client), colours.dim('Ctrl-C stops')])]
  }
}

function totals(client: Client): string[] {
  const { torrents, peers, uploadRate, uploaded } = client.stats()
  const seeding = `Seeding ${count(torrents, 'torrent')} to ${count(peers, 'peer')}`
  return [seeding, formatRate(uploadRate), `${formatBytes(uploaded)} in all`, ...routeWords(client.stats())]
}
