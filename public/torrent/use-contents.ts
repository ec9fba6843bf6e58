import { useMemo } from 'preact/hooks'
import type { ApiContents, Watchable } from '../../src/http/api/types.js'
import { api } from '../server/api.js'
import { useFetched } from '../server/use-fetched.js'

export interface Contents<Details> {
  /** With the files in its archives and on its discs, as far as they are known. */
  details?: Details
  /** Whether headers are still on their way. */
  isPending: boolean
  problems: readonly string[]
}

/** The main film is asked for first, so that it can start while the rest of a season is listed. */
export function useContents<Details extends Watchable>(details: Details | undefined): Contents<Details> {
  const bundled = details?.mayHaveArchives ? details : undefined
  const main = useFetched(signal => bundled && api.contents(bundled.infoHash, 'main', signal), [bundled])
  const all = useFetched(
    signal => bundled && main.value && api.contents(bundled.infoHash, undefined, signal),
    [main.value]
  )
  const contents = all.value ?? main.value
  const merged = useMemo(() => bundled && withContents(bundled, contents), [bundled, contents])
  const failure = main.problem ?? all.problem
  if (!merged) return { details, isPending: false, problems: [] }
  return {
    details: merged,
    isPending: !all.value && !failure,
    problems: failure ? [failure] : (contents?.problems ?? [])
  }
}

/** Until the contents are known there is no main file, since that would be the sample. */
function withContents<Details extends Watchable>(details: Details, contents: ApiContents | undefined): Details {
  const files = new Map([...details.files, ...(contents?.files ?? [])].map(file => [file.index, file]))
  return {
    ...details,
    files: [...files.values()],
    mainFile: contents?.mainFile,
    viewingOrder: contents?.viewingOrder ?? []
  }
}
