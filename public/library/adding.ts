import { messageOf } from '../../src/common/errors.js'
import { splitLinks } from '../../src/common/links.js'
import { printable } from '../../src/common/printable.js'
import type { AddedTorrent } from '../../src/http/api/types.js'
import { notify, Problem, withdraw } from '../common/notices.js'
import { go, type Route } from '../route.js'
import { api } from '../server/api.js'

/** What was wrong with one try is no longer news at the next. */
const LAST_TRY = 'adding'

/** Adds a link and goes to it, or several and goes to the list. Nothing is downloaded until it is played or chosen, unless the link chooses by `so=`. */
export async function addLink(text: string, file?: Route['file']): Promise<void> {
  withdraw(LAST_TRY)
  const links = splitLinks(text)
  if (links.length > 1) await addSeveral(links)
  else go({ infoHash: await addOne(text), file })
}

async function addSeveral(links: readonly string[]): Promise<void> {
  const added = await Promise.allSettled(links.map(addOne))
  const problems = added.flatMap((result, place) =>
    result.status === 'rejected' ? [`Link ${place + 1}: ${messageOf(result.reason)}`] : []
  )
  if (problems.length === links.length) throw new Problem(problems.join(' '), LAST_TRY)
  notify(`Added ${links.length - problems.length} of ${links.length} links.`)
  for (const problem of problems) notify(problem, 'problem', LAST_TRY)
  go({})
}

async function addOne(source: string): Promise<string> {
  return hashOf(await api.addLink({ source, select: /^magnet:.*[?&]so=/i.test(source) ? undefined : 'none' }))
}

/** It tells the user if the torrent was here already. */
function hashOf({ infoHash, notice }: AddedTorrent): string {
  if (notice) notify(notice)
  return infoHash
}

/** Adds .torrent files, and goes to the torrent if there is only one. A bad file does not stop the others. */
export async function addFiles(files: readonly File[]): Promise<void> {
  if (files.length > 0) withdraw(LAST_TRY)
  let infoHash: string | undefined
  for (const file of files) {
    try {
      infoHash = hashOf(await api.addFile(file))
    } catch (error) {
      notify(`${printable(file.name)}: ${messageOf(error)}`, 'problem', LAST_TRY)
    }
  }
  if (infoHash) go(files.length === 1 ? { infoHash } : {})
}
