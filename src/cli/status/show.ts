import { printable } from '../../common/printable.js'
import { formatBytes, formatRate } from '../../common/units.js'
import type { Torrent, TorrentStats } from '../../engine/index.js'
import type { Contents } from '../../playback/contents.js'
import { Dubs } from '../../playback/dubs.js'
import { piecesOf, type Playable } from '../../playback/playable.js'
import type { Lifetime } from '../lifetime.js'
import { output, type View } from '../terminal/output.js'
import { progressLines } from '../terminal/progress-bar.js'
import { count, percent } from '../terminal/text.js'
import { describeBuffer, describeForecast, routeWords, timeLeft, troubleOf, troubleText, viewerOf } from './phrases.js'
import { streamView, titleLine, troubleLines } from './stream-view.js'

// Each function here shows a torrent live on a terminal, and as plain lines elsewhere, until the command ends.

export interface StreamStatus {
  /** Names the file to show until a player reads another. */
  follow(file: Playable | undefined): void
}

export function showStream(contents: Contents, lifetime: Lifetime, hint: string): StreamStatus {
  const { torrent } = contents
  const dubs = new Dubs(contents)
  let shown: Playable | undefined
  const fileFor = (stats: TorrentStats): Playable | undefined =>
    (shown = contents.known(viewerOf(stats)?.fileIndex ?? -1) ?? shown)

  const view: View = size => {
    const stats = withoutDubs(torrent, dubs)
    const file = stats.state === 'closed' ? undefined : fileFor(stats)
    if (!file) return streamView({ name: torrent.name, stats, hint }, size)
    const { index, length, verifiedBytes, name } = file
    const { map, range } = piecesOf(torrent, file)
    const pieces = range ? map.states.slice(range.first, range.last + 1) : map.states
    return streamView({ name, stats, hint, file: { index, length, verifiedBytes, pieces } }, size)
  }

  present(lifetime, view, () => {
    const stats = withoutDubs(torrent, dubs)
    const file = fileFor(stats)
    return troubleLine(stats) ?? (file && streamLine(file, stats))
  })
  return { follow: file => (shown = file) }
}

/** A player reads a dub beside its film, and it is the film that is shown. */
function withoutDubs(torrent: Torrent, dubs: Dubs): TorrentStats {
  const { readers, forecast, ...stats } = torrent.stats()
  const isShown = ({ fileIndex }: { fileIndex: number }): boolean => !dubs.has(fileIndex)
  return { ...stats, readers: readers.filter(isShown), forecast: forecast && isShown(forecast) ? forecast : undefined }
}

/** The views of the downloads under way. Only the newest view is shown, so each shows them all. */
const downloads = new Set<View>()

/** Returns a function that stops the display early. */
export function showDownload(torrent: Torrent, lifetime: Lifetime): () => void {
  const view: View = ({ columns }) => {
    const stats = torrent.stats()
    const trouble = troubleOf(stats)
    const progress = { label: torrent.name, done: stats.verifiedBytes, total: stats.wantedBytes, details: pace(stats) }
    return [
      ...(torrent.isReady ? progressLines(progress, columns) : [titleLine(torrent.name, '', columns)]),
      ...(trouble ? troubleLines(trouble, columns) : [])
    ]
  }

  downloads.add(view)
  const all: View = size => [...downloads].flatMap(each => each(size))
  const hide = present(lifetime, all, () => {
    const stats = torrent.stats()
    const amount = `${percent(stats.progress)} of ${formatBytes(stats.wantedBytes)}`
    return troubleLine(stats) ?? { topic: 'progress', text: `${torrent.name}: ${[amount, ...pace(stats)].join(', ')}` }
  })
  return () => {
    downloads.delete(view)
    hide()
  }
}

/** Shows only what is being waited for. Returns a function that stops the display early. */
export function showWaiting(torrent: Torrent, lifetime: Lifetime): () => void {
  const view: View = ({ columns }) => {
    const trouble = troubleOf(torrent.stats())
    return trouble ? troubleLines(trouble, columns) : []
  }
  return present(lifetime, view, () => troubleLine(torrent.stats()))
}

/** Plain lines even on a terminal, and none at all while things go well. */
export function logTrouble(torrent: Torrent, { defer }: Lifetime): void {
  defer(logStatus(() => troubleLine(torrent.stats()), { debounced: true }))
}

function present({ defer, signal }: Lifetime, view: View, line: () => StatusLine | undefined): () => void {
  if (output.quiet || signal.aborted) return () => undefined
  const hide = output.isLive ? output.show(view) : logStatus(line)
  defer(hide)
  return hide
}

function troubleLine(stats: TorrentStats): StatusLine | undefined {
  const trouble = troubleOf(stats)
  if (!trouble) return undefined
  const failures = stats.trackers.some(tracker => tracker.state === 'failed') || stats.discovery.failed > 0
  return {
    topic: `${stats.state} ${failures ? 'with' : 'without'} failures ${stats.discovery.verdict?.cause}`,
    text: troubleText(trouble)
  }
}

function streamLine(file: Playable, stats: TorrentStats): StatusLine {
  const name = printable(file.name)
  if (file.verifiedBytes === file.length) {
    return { topic: `${name} done`, text: `${name}: fully downloaded, ${formatBytes(stats.uploaded)} uploaded` }
  }
  const viewer = viewerOf(stats)
  const parts = [
    `${percent(file.verifiedBytes / file.length)} of ${formatBytes(file.length)}`,
    count(stats.peers.length, 'peer'),
    `down ${formatRate(stats.downloadRate)}`,
    `up ${formatRate(stats.uploadRate)}`,
    ...routeWords(stats),
    ...(viewer ? [describeBuffer(viewer)] : []),
    ...(stats.forecast ? [describeForecast(stats.forecast)] : [])
  ]
  return { topic: `${name} ${stats.forecast?.outlook ?? ''}`, text: `${name}: ${parts.join(', ')}` }
}

function pace(stats: TorrentStats): string[] {
  return [...timeLeft(stats), formatRate(stats.downloadRate), count(stats.peers.length, 'peer'), ...routeWords(stats)]
}

interface StatusLine {
  /** A change of topic is logged at once, and new figures on the same topic at intervals. */
  topic: string
  text: string
}

const POLL_MS = 1000
const POLLS_BETWEEN_LINES = 5

/**
 * Logs the status whenever it has changed, until the returned function is called.
 * A `debounced` log skips a status that lasts only a few seconds.
 */
function logStatus(read: () => StatusLine | undefined, { debounced = false } = {}): () => void {
  let last: StatusLine | undefined
  let polls = 0
  const timer = setInterval(() => {
    const line = read()
    polls = line ? polls + 1 : 0
    if (!line || line.text === last?.text) return
    if (polls < POLLS_BETWEEN_LINES && (debounced || line.topic === last?.topic)) return
    output.note(line.text)
    last = line
    polls = 0
  }, POLL_MS).unref()
  return () => clearInterval(timer)
}
