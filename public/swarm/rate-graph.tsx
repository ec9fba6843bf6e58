import type { VNode } from 'preact'
import { KiB } from '../../src/common/units.js'
import { formatRate } from '../common/format.js'
import { HISTORY_SECONDS, type RateSample } from '../server/live.js'
import './rate-graph.css'

const HEIGHT = 100
const LEAST_SCALE = 16 * KiB

export function RateGraph({ history }: { history: readonly RateSample[] }): VNode {
  const latest = history.at(-1) ?? { second: 0, downloadRate: 0, uploadRate: 0 }
  const peak = Math.max(LEAST_SCALE, ...history.flatMap(sample => [sample.downloadRate, sample.uploadRate]))
  // A power of two is a round figure, and seldom changes.
  const scale = 2 ** Math.ceil(Math.log2(peak))
  const xOf = ({ second }: RateSample): number => HISTORY_SECONDS - (latest.second - second)
  const line = (rate: 'downloadRate' | 'uploadRate'): string =>
    history.map(sample => `${xOf(sample)},${(HEIGHT * (1 - sample[rate] / scale)).toFixed(1)}`).join(' ')
  const floor = `${HISTORY_SECONDS},${HEIGHT} ${xOf(history[0] ?? latest)},${HEIGHT}`

  return (
    <div class="rate-graph">
      <dl>
        <div class="down">
          <dt>Down</dt>
          <dd>{formatRate(latest.downloadRate)}</dd>
        </div>
        <div class="up">
          <dt>Up</dt>
          <dd>{formatRate(latest.uploadRate)}</dd>
        </div>
      </dl>
      <p>
        <span>Last minute</span>
        <span>{formatRate(scale)}</span>
      </p>
      <svg
        viewBox={`0 0 ${HISTORY_SECONDS} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label="Graph of rates"
      >
        <polygon points={`${line('downloadRate')} ${floor}`} />
        <polyline class="up" points={line('uploadRate')} />
        <polyline class="down" points={line('downloadRate')} />
      </svg>
    </div>
  )
}
