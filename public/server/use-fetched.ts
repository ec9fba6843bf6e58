import { useEffect, useState, type Inputs } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'

export interface Fetched<Value> {
  value?: Value
  problem?: string
}

/** Runs `load` whenever `inputs` change, and abandons the run before. The last value stays until there is a new one. */
export function useFetched<Value>(
  load: (signal: AbortSignal) => Promise<Value> | undefined,
  inputs: Inputs
): Fetched<Value> {
  const [fetched, setFetched] = useState<Fetched<Value>>({})

  useEffect(() => {
    const controller = new AbortController()
    const { signal } = controller
    setFetched(({ value }) => ({ value }))
    load(signal)?.then(
      value => signal.aborted || setFetched({ value }),
      (error: unknown) => signal.aborted || setFetched(({ value }) => ({ value, problem: messageOf(error) }))
    )
    return () => controller.abort()
  }, inputs)

  return fetched
}
