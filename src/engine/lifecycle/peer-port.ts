import { PlayheadError } from '../../common/errors.js'
import { isIndex, listOf, shaped } from '../../common/guards.js'
import type { StateFile } from '../../storage/storage.js'

/** The usual port, and then the one that stood in when that was taken. */
export interface SavedPorts {
  ports: number[]
}

export const arePorts = shaped<SavedPorts>({
  ports: listOf((port): port is number => isIndex(port) && port > 0 && port <= 65535)
})

/**
 * Listens on the port of the last run, so that a forwarded port stays useful. If that is taken, another stands in,
 * and the usual one is tried again next time. A port that is `named` has no stand-in.
 */
export async function onKeptPort<Listener extends { port: number | undefined }>(
  listen: (port: number) => Promise<Listener>,
  named: number | undefined,
  file: StateFile<SavedPorts>,
  warn: (warning: PlayheadError) => void
): Promise<Listener> {
  if (named === 0) return listen(0)
  const { ports: kept } = file.value
  const usual = named ?? kept[0]
  let listener: Listener | undefined
  for (const port of named === undefined ? kept : []) listener ??= await listen(port).catch(unlessUnusable)
  listener ??= await listen(named ?? 0)

  const { port } = listener
  // Behind a proxy nothing listens.
  if (port === undefined) return listener
  const isStandIn = usual !== undefined && port !== usual
  if (isStandIn) {
    const message = `The usual peer port, ${usual}, is taken, so this run uses ${port}; free it, or name another.`
    warn(new PlayheadError('PORT_IN_USE', message))
  }
  file.value = { ports: isStandIn ? [usual, port] : [port] }
  if (file.value.ports.join() !== kept.join()) await file.save()
  return listener
}

function unlessUnusable(error: unknown): undefined {
  if (error instanceof PlayheadError && (error.code === 'PORT_IN_USE' || error.code === 'NETWORK')) return undefined
  throw error
}
