import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { formatBytes } from '../common/format.js'
import { Name } from '../common/name.js'
import { locationApi } from '../server/location-api.js'
import { useFetched } from '../server/use-fetched.js'

const REFRESH_MS = 5000

/** Of each folder that torrents may be put in. */
export function FreeSpace(): VNode {
  const [round, setRound] = useState(0)
  useEffect(() => {
    const timer = setInterval(() => document.hidden || setRound(old => old + 1), REFRESH_MS)
    return () => clearInterval(timer)
  }, [])
  const folders = useFetched(locationApi.folders, [round]).value?.folders ?? []

  return (
    <p class="facts free-space">
      {folders.map(
        ({ path, free }) =>
          free !== undefined && (
            <span key={path}>
              {formatBytes(free)} free
              {folders.length > 1 && [' in ', <Name key="path">{path}</Name>]}
            </span>
          )
      )}
    </p>
  )
}
