import type { VNode } from 'preact'
import { isLabel, MAX_LABELS, MAX_LENGTHS } from '../../src/common/annotations.js'
import { printable } from '../../src/common/printable.js'
import { Name } from '../common/name.js'
import { hrefOf } from '../route.js'
import './labels.css'

/** Each leads to the torrents that have it. */
export function Labels({ labels }: { labels: readonly string[] }): VNode | null {
  if (labels.length === 0) return null
  return (
    <p class="labels">
      {labels.map(label => (
        <a key={label} class="label" href={hrefOf({ list: { label } })}>
          <Name>{label}</Name>
        </a>
      ))}
    </p>
  )
}

/** Reads labels with commas between them. It throws, in plain words, where the server would refuse. */
export function parseLabels(text: string): string[] {
  const labels = [...new Set(text.split(',').map(label => label.trim()))].filter(Boolean)
  if (labels.length > MAX_LABELS)
    throw new Error(`A torrent can have ${MAX_LABELS} labels, and that would make ${labels.length}; leave some out.`)
  const bad = labels.find(label => !isLabel(label))
  if (bad === undefined) return labels
  throw new Error(
    bad.length > MAX_LENGTHS.label
      ? `“${printable(bad.slice(0, 20))}…” is too long; a label can have ${MAX_LENGTHS.label} characters.`
      : `“${printable(bad)}” has a tab or another invisible character in it; type it afresh.`
  )
}
