import { setMaxListeners } from 'node:events'
import type { Importer } from '../../app/importing.js'
import { messageOf, PlayheadError } from '../../common/errors.js'
import { isBoolean, isString, shaped } from '../../common/guards.js'
import { postJson } from '../../net/local/post-json.js'

const isResult = shaped<{ isNew: boolean }>({ isNew: isBoolean })
const isRefusal = shaped<{ error: { message: string } }>({ error: shaped<{ message: string }>({ message: isString }) })

/** It rejects with STATE_IN_USE when the fault is not the torrent's, so that the rest need not be tried. */
export function importerThroughApi(root: string, token: string | undefined, signal: AbortSignal): Importer {
  // Many requests are under way at once.
  setMaxListeners(0, signal)
  const headers = token ? { authorization: `Bearer ${token}` } : {}
  const outOfReach = (reason: string): PlayheadError =>
    new PlayheadError('STATE_IN_USE', `The daemon at ${root} ${reason}. Or stop it, and run this again.`)

  return async ({ source, ...torrent }, dryRun) => {
    const body = { ...torrent, dryRun, source: isString(source) ? source : Buffer.from(source).toString('base64') }
    const { status, answer } = await postJson(new URL('api/import', root), body, { headers, signal }).catch(
      (error: unknown) => {
        throw outOfReach(`cannot be reached (${messageOf(error)}); check that this address works from here`)
      }
    )
    if (isResult(answer)) return answer.isNew
    if (status === 401 || status === 403) throw outOfReach('wants its token; give that in PLAYHEAD_TOKEN')
    throw new PlayheadError('INVALID_ARGUMENT', isRefusal(answer) ? answer.error.message : `HTTP ${status}`)
  }
}
