import { useEffect, useState } from 'preact/hooks'
import type { ApiPosition, ContinueWatching, PositionChanges } from '../../src/http/api/types.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'
import { handOver } from './old-positions.js'

interface Saved {
  infoHash: string
  change: PositionChanges
  position: ApiPosition
}

const listeners = new Set<(saved: Saved) => void>()

/** Hears of each change that this page has made, until the signal aborts. */
export function onPositionSaved(signal: AbortSignal, listener: (saved: Saved) => void): void {
  listeners.add(listener)
  signal.addEventListener('abort', () => listeners.delete(listener))
}

/** The latest first. The torrent must be ready. */
export async function loadPositions(infoHash: string, signal: AbortSignal): Promise<ApiPosition[]> {
  await handOver(infoHash)
  return (await api.positions(infoHash, signal)).positions
}

export async function savePosition(infoHash: string, fileIndex: number, change: PositionChanges): Promise<ApiPosition> {
  const position = await api.changePosition(infoHash, fileIndex, change)
  for (const listener of listeners) listener({ infoHash, change, position })
  return position
}

/** A count that rises when this page has changed a position, or the viewer has come back from another window or device. */
function usePositionChanges(): number {
  const [count, setCount] = useState(0)
  useEffect(() => {
    const listening = new AbortController()
    const options = { signal: listening.signal }
    const note = (): void => setCount(old => (document.hidden ? old : old + 1))
    onPositionSaved(listening.signal, note)
    addEventListener('focus', note, options)
    document.addEventListener('visibilitychange', note, options)
    return () => listening.abort()
  }, [])
  return count
}

/** Without a hash, or until the server has answered, there are none. */
export function usePositions(infoHash: string | undefined): readonly ApiPosition[] {
  const inputs = [infoHash, usePositionChanges()]
  return useFetched(signal => (infoHash ? loadPositions(infoHash, signal) : undefined), inputs).value ?? []
}

/** The index of the file to go on with in a torrent that is ready, if any has been watched. */
export function useContinuation(infoHash: string | undefined): number | undefined {
  return useContinueWatching(infoHash ? [infoHash] : []).at(0)?.fileIndex
}

/** For these torrents, which must be ready. The latest comes first. */
export function useContinueWatching(infoHashes: readonly string[]): ContinueWatching['films'] {
  async function load(signal: AbortSignal): Promise<ContinueWatching> {
    await Promise.all(infoHashes.map(handOver))
    return api.continueWatching(signal)
  }
  const inputs = [infoHashes.join(), usePositionChanges()]
  const { value } = useFetched(signal => (infoHashes.length > 0 ? load(signal) : undefined), inputs)
  return value?.films.filter(({ infoHash }) => infoHashes.includes(infoHash)) ?? []
}
