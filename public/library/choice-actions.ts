// What is done to many torrents at once. One that fails does not stop the others.
import { messageOf } from '../../src/common/errors.js'
import { printable } from '../../src/common/printable.js'
import type { BatchChanges, BatchResult, KeptFiles, TorrentSummary } from '../../src/http/api/types.js'
import { formatCount, formatNumber } from '../common/format.js'
import { notify } from '../common/notices.js'
import { Shared } from '../common/shared.js'
import { api, sendJson } from '../server/api.js'
import { locationApi, tellOfKept } from '../server/location-api.js'

/** Few enough that the removal shows its progress, and can be stopped. */
const REMOVALS_AT_ONCE = 200

type Torrents = readonly TorrentSummary[]
type Outcome = Partial<BatchResult & KeptFiles>

/** Work on files, which takes a while. */
export interface Run {
  doing: string
  done: number
  count: number
  /** Those that have begun are finished. */
  stop: () => void
}

export const runs = new Shared<readonly Run[]>([])

export async function changeAll(
  torrents: Torrents,
  changes: Omit<BatchChanges, 'infoHashes'>,
  did: string
): Promise<void> {
  const infoHashes = torrents.map(({ infoHash }) => infoHash)
  const { failed } = await sendJson<BatchResult>('PATCH', 'api/torrents', { infoHashes, ...changes })
  report(torrents, did, torrents.length - failed.length, failed)
}

export function recheckAll(torrents: Torrents): Promise<void> {
  return runOn(torrents, ['Rechecking', 'Rechecked'], 1, ([infoHash = '']) => api.recheck(infoHash).then(() => ({})))
}

export function removeAll(torrents: Torrents, files: boolean): Promise<void> {
  // From the queue's end, since each removal renumbers those behind it, and they are sent to the page anew.
  const lastFirst = torrents.toSorted((a, b) => b.queuePosition - a.queuePosition)
  return runOn(lastFirst, ['Removing', 'Removed'], REMOVALS_AT_ONCE, infoHashes =>
    sendJson('POST', 'api/removals', { infoHashes, files })
  )
}

export function moveAll(torrents: Torrents, folder: string): Promise<void> {
  return runOn(torrents, ['Moving', 'Moved'], 1, async ([infoHash = '']) => ({
    kept: await locationApi.set(infoHash, folder, true)
  }))
}

async function runOn(
  torrents: Torrents,
  [doing, did]: [string, string],
  atOnce: number,
  act: (infoHashes: string[]) => Promise<Outcome>
): Promise<void> {
  const left = torrents.map(({ infoHash }) => infoHash)
  const run: Run = { doing, done: 0, count: torrents.length, stop: () => left.splice(0) }
  const outcomes: Outcome[] = []
  const warnOfLeaving = (event: Event): void => event.preventDefault()

  // The page is drawn each second anyway, which shows how far it has got.
  runs.set([...runs.value, run])
  addEventListener('beforeunload', warnOfLeaving)
  while (left.length > 0) {
    const some = left.splice(0, atOnce)
    const allFailed = (error: unknown): Outcome => ({
      failed: some.map(infoHash => ({ infoHash, message: messageOf(error) }))
    })
    outcomes.push(await act(some).catch(allFailed))
    run.done += some.length
  }
  removeEventListener('beforeunload', warnOfLeaving)
  runs.set(runs.value.filter(other => other !== run))

  const failed = outcomes.flatMap(outcome => outcome.failed ?? [])
  tellOfKept(outcomes.flatMap(outcome => outcome.kept ?? []))
  report(torrents, did, run.done - failed.length, failed)
}

/** It throws if all failed, so that a dialog stays open. */
function report(torrents: Torrents, did: string, count: number, [first, ...others]: BatchResult['failed']): void {
  const all = formatCount(torrents.length, 'torrent')
  const outcome = `${did} ${count === torrents.length ? all : `${formatNumber(count)} of ${all}`}.`
  if (!first) return notify(outcome)
  const name = printable(torrents.find(({ infoHash }) => infoHash === first.infoHash)?.name ?? first.infoHash)
  const more = others.length > 0 ? ` ${formatNumber(others.length)} more failed.` : ''
  if (count === 0) throw new Error(`${name}: ${first.message}${more}`)
  notify(`${outcome} ${name}: ${first.message}${more}`, 'problem')
}
