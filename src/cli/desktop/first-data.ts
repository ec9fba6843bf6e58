import { setTimeout as sleep } from 'node:timers/promises'
import { formatDuration } from '../../common/units.js'
import type { Invocation } from '../command.js'
import { TimedOut } from '../errors.js'
import { clickFlags } from './click.js'
import { notify } from './notify.js'

const POLL_SECONDS = 0.5
const NOTICE_AFTER_SECONDS = 10

export interface Wait {
  name: string
  /** Checking the disk does not count as waiting. */
  isChecking: boolean
  /** Why nothing comes, in whole sentences. */
  reason: string
}

/**
 * Until a torrent's first data there is nothing to see, so this tells the user, and in the end rejects.
 * `look` gives nothing once the wait is over. It never resolves.
 */
export async function failWithoutData(
  look: () => Promise<Wait | undefined> | Wait | undefined,
  { settings, signal }: Invocation
): Promise<never> {
  const timeout = settings.get(clickFlags.timeout)
  for (let waited = 0; ;) {
    await sleep(1000 * POLL_SECONDS, undefined, { signal })
    const wait = await look()
    if (!wait) return new Promise(() => undefined)
    const { name, isChecking, reason } = wait
    if (isChecking) continue
    waited += POLL_SECONDS
    // A link's name may be as long as its maker likes.
    const title = `"${name.slice(0, 100)}"`
    if (waited >= timeout) throw new TimedOut(`Nothing came for ${title} in ${formatDuration(timeout)}. ${reason}`)
    if (waited === NOTICE_AFTER_SECONDS) void notify(`Still waiting for ${title}. ${reason}`)
  }
}
