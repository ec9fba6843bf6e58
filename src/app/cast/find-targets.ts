import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { onAbort } from '../../common/on-abort.js'
import { printable } from '../../common/printable.js'
import { findLocalNetworks, noNetwork } from '../../net/local/find-networks.js'
import type { CastScope, CastTarget } from './target.js'

/** The targets of every kind, by name. The search ends as soon as a wanted one has answered. */
export async function findTargets(
  scope: CastScope,
  signal: AbortSignal,
  isWanted?: (target: CastTarget) => boolean
): Promise<CastTarget[]> {
  const kinds = await Promise.all(Object.values(scope.kinds).map(load => load()))
  throwIfAborted(signal)
  const networks = findLocalNetworks(scope.networks)
  if (networks.length === 0) throw noNetwork(scope.networks, 'no television can be found')

  const found = new Map<string, CastTarget>()
  const ending = new AbortController()
  const stopListening = onAbort(signal, () => ending.abort())
  const add = (target: CastTarget): void => {
    if (!found.has(target.id)) found.set(target.id, target)
    if (isWanted?.(target)) ending.abort()
  }
  await Promise.allSettled(kinds.flatMap(kind => networks.map(each => kind.searchNetwork(each, ending.signal, add))))
  stopListening()
  throwIfAborted(signal)
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name))
}

/** The target with that name or address, or else those with it in their names. It refuses if there is none. */
export async function findTargetsNamed(scope: CastScope, name: string, signal: AbortSignal): Promise<CastTarget[]> {
  const wanted = name.toLowerCase()
  const isNamed = (target: CastTarget): boolean => [target.name.toLowerCase(), target.address].includes(wanted)
  const found = await findTargets(scope, signal, isNamed)
  const named = found.find(isNamed)
  const fitting = named ? [named] : found.filter(target => target.name.toLowerCase().includes(wanted))
  if (fitting.length > 0) return fitting

  const kinds = Object.keys(scope.kinds).join(' or ')
  const message =
    found.length > 0
      ? `No renderer is called "${printable(name)}"; these answered: ${found.map(labelOf).join(', ')}.`
      : `No television or other ${kinds} answered; check that it is on, on this network, and set to accept casts.`
  throw new PlayheadError('NOT_FOUND', message)
}

export function labelOf({ name, address, kind }: CastTarget): string {
  return `"${name}" (${kind ? `${kind}, ` : ''}${address})`
}
