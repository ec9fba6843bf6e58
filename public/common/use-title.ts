import { useEffect } from 'preact/hooks'
import { printable } from '../../src/common/printable.js'
import { joinFacts } from './format.js'

export function useTitle(title?: string): void {
  useEffect(() => {
    document.title = joinFacts(title && printable(title), 'playhead')
  }, [title])
}
