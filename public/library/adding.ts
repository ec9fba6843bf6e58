import { messageOf } from '../../src/common/errors.js'
import { printable } from '../../src/common/printable.js'
import { notify } from '../common/notices.js'
import { go, type Route } from '../route.js'
import { api } from '../server/api.js'

/** Adds a link and goes to it. Nothing is downloaded until it is played or chosen, unless the link chooses by `so=`. */
export async function addLink(source: string, file?: Route['file']): Promise<void> {
  const { infoHash } = await api.addLink({ source, select: /^magnet:.*[?&]so=/i.test(source) ? undefined : 'none' })
  go({ infoHash, file })
}

/** Adds .torrent files, and goes to the torrent if there is only one. A bad file does not stop the others. */
export async function addFiles(files: readonly File[]): Promise<void> {
  let infoHash: string | undefined
  for (const file of files) {
    try {
      infoHash = (await api.addFile(file)).infoHash
    } catch (error) {
      notify(`${printable(file.name)}: ${messageOf(error)}`, 'problem')
    }
  }
  if (infoHash) go(files.length === 1 ? { infoHash } : {})
}
