import type { VNode } from 'preact'
import { formatRate } from '../common/format.js'
import { Icon } from '../common/icon.js'
import './rates.css'

export function Rates({ downloadRate, uploadRate }: { downloadRate: number; uploadRate: number }): VNode {
  return (
    <p class="rates">
      <span>
        <Icon name="down" />
        <span class="unseen">Downloading at </span>
        {formatRate(downloadRate)}
      </span>
      <span>
        <Icon name="up" />
        <span class="unseen">Uploading at </span>
        {formatRate(uploadRate)}
      </span>
    </p>
  )
}
