import type { ComponentChildren, VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import type { TorrentSummary } from '../../src/http/api/types.js'
import { formatNumber } from '../common/format.js'
import { Icon, IconButton } from '../common/icon.js'
import { Name } from '../common/name.js'
import { hrefOf, type ListView, replace } from '../route.js'
import { SORTS, STATES } from './arranging.js'
import './labels.css'

/** A state and a label can be chosen together. Choosing one again lets go of it. */
export function Filters({ torrents, view }: { torrents: readonly TorrentSummary[]; view: ListView }): VNode {
  const { states, labels } = useMemo(() => tally(torrents, view), [torrents, view.state, view.label])
  const chip = (isCurrent: boolean, change: ListView, children: ComponentChildren, count?: number): VNode => (
    <a
      key={Object.entries(change)[0]?.join()}
      class="label"
      href={hrefOf({ list: { ...view, page: '', ...(isCurrent ? without(change) : change) } })}
      aria-current={isCurrent}
    >
      {children} {count !== undefined && <small>{formatNumber(count)}</small>}
    </a>
  )

  return (
    <nav class="labels filters" aria-label="Filters">
      {chip(!view.state && !view.label, { state: '', label: '' }, 'All')}
      {states.map(({ id, title, count }) => chip(id === view.state, { state: id }, title, count))}
      {labels.map(([label, count]) =>
        chip(
          label === view.label,
          { label },
          [<Icon key="icon" name="label" />, <Name key="name">{label}</Name>],
          count
        )
      )}
    </nav>
  )
}

function without(change: ListView): ListView {
  return Object.fromEntries(Object.keys(change).map(name => [name, '']))
}

/** Each count is of what choosing it would show. One that would show nothing is left out, unless it is chosen. */
function tally(
  torrents: readonly TorrentSummary[],
  { state, label }: ListView
): { states: { id: string; title: string; count: number }[]; labels: [string, number][] } {
  const labelled = label ? torrents.filter(({ labels }) => labels.includes(label)) : torrents
  const states = STATES.map(({ id, title, has }) => ({ id, title, count: labelled.filter(has).length }))

  const wanted = STATES.find(({ id }) => id === state)
  const counts = new Map(label ? [[label, 0]] : [])
  for (const torrent of wanted ? torrents.filter(wanted.has) : torrents) {
    for (const each of torrent.labels) counts.set(each, (counts.get(each) ?? 0) + 1)
  }
  return {
    states: states.filter(({ id, count }) => count > 0 || id === state),
    labels: [...counts].sort(([a], [b]) => a.localeCompare(b))
  }
}

export function Sorter({ view }: { view: ListView }): VNode {
  const change = (changes: ListView): void => replace({ list: { ...view, page: '', ...changes } })
  return (
    <div class="sorter">
      <label>
        Sort by
        <select
          class="field"
          value={SORTS.find(({ id }) => id === view.sort)?.id ?? ''}
          onChange={event => change({ sort: event.currentTarget.value, reverse: '' })}
        >
          {SORTS.map(({ id, title }) => (
            <option key={id} value={id}>
              {title}
            </option>
          ))}
        </select>
      </label>
      <IconButton
        icon={view.reverse ? 'up' : 'down'}
        label={view.reverse ? 'Undo the reversed order' : 'Reverse the order'}
        onClick={() => change({ reverse: view.reverse ? '' : 'yes' })}
      />
    </div>
  )
}
