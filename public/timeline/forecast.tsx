import type { VNode } from 'preact'
import type { ApiFile } from '../../src/http/api/types.js'
import { formatCount, formatDuration } from '../common/format.js'
import { Icon, type IconName } from '../common/icon.js'
import type { Watched } from '../server/live.js'
import './forecast.css'

interface Outlook {
  tone: 'good' | 'wary' | 'bad' | 'unknown'
  icon: IconName
  text: string
}

/** Whether the film will stall, at the swarm's present rate. */
export function Forecast({ file, watched }: { file: ApiFile; watched: Watched }): VNode {
  const { tone, icon, text } = outlookFor(file, watched)
  return (
    <p class={`forecast ${tone}`}>
      <Icon name={icon} />
      {text}
    </p>
  )
}

function outlookFor(file: ApiFile, { files, stats }: Watched): Outlook {
  if (files.get(file.index)?.verifiedBytes === file.length) {
    return { tone: 'good', icon: 'done', text: 'The whole file is here' }
  }
  if (stats?.state === 'paused') return { tone: 'wary', icon: 'pause', text: 'The torrent is paused' }

  const forecast = stats?.forecast?.fileIndex === file.index ? stats.forecast : undefined
  switch (forecast?.outlook) {
    case 'smooth':
      return { tone: 'good', icon: 'done', text: 'Plays through without stalling' }
    case 'wait':
      return {
        tone: 'wary',
        icon: 'clock',
        text: `Wait ${formatDuration(Math.ceil(forecast.seconds))} to avoid stalls`
      }
    case 'unavailable':
      return { tone: 'bad', icon: 'warning', text: `No peer has ${formatCount(forecast.pieces, 'piece')} ahead` }
    case undefined:
      return { tone: 'unknown', icon: 'clock', text: 'No forecast yet' }
  }
}
