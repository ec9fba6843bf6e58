import { setMaxListeners } from 'node:events'
import type { Importer } from '../../app/importing.js'
import { isBoolean, isString, shaped } from '../../common/guards.js'
import type { Daemon } from './api.js'

const isResult = shaped<{ isNew: boolean }>({ isNew: isBoolean })

/** It rejects with STATE_IN_USE when the fault is not the torrent's, so that the rest need not be tried. */
export function importerThroughApi(daemon: Daemon, signal: AbortSignal): Importer {
  // Many requests are under way at once.
  setMaxListeners(0, signal)
  return async ({ source, ...torrent }, dryRun) => {
    const body = { ...torrent, dryRun, source: isString(source) ? source : Buffer.from(source).toString('base64') }
    return (await daemon.call('POST api/import', isResult, signal, body)).isNew
  }
}
