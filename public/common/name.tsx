import type { VNode } from 'preact'
import { printable } from '../../src/common/printable.js'

/** Text from a torrent or a peer. It cannot reorder itself, or the words around it. */
export function Name({ children }: { children: string }): VNode {
  return <bdi class="name">{printable(children)}</bdi>
}
