import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import type { ApiFile } from '../../src/http/api/types.js'
import { copyLink } from '../common/clipboard.js'
import { formatClock } from '../common/format.js'
import { Icon } from '../common/icon.js'
import type { Live } from '../server/live.js'
import { NO_PEER_HAS_IT } from '../swarm/phrases.js'
import { Wait } from '../swarm/wait.js'
import { cellAt, lookOf, type Cell } from '../timeline/cells.js'
import { PlaceOffer } from './place-offer.js'
import './stage.css'
import type { Viewing } from './use-playback.js'

interface StageProps {
  file: ApiFile
  viewing: Viewing
  live: Live
  cells: readonly Cell[]
  onRetry: () => void
  onDoubleClick: () => void
  children: ComponentChildren
}

/** The video and its overlay. */
export function Stage({ file, viewing, live, cells, onRetry, onDoubleClick, children }: StageProps): VNode {
  const { playback, failure } = viewing
  const screen = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => screen.current?.prepend(playback.video), [])

  function overlay(): VNode | undefined {
    if (live.isLost && (failure || playback.isWaiting)) return <p class="overlay dim">Waiting for the server</p>
    if (failure) return <Failure reason={failure} url={file.url} onRetry={onRetry} />
    if (playback.isWaiting) {
      return (
        <div class="overlay dim late">
          <Wait watched={live.watched} otherwise={describeWait(viewing, cells)} />
        </div>
      )
    }
    if (playback.isPlaying && file.isVideo) return undefined
    return (
      <div class="overlay">
        <span class="badge">
          <Icon name={playback.isPlaying ? 'music' : 'play'} />
        </span>
      </div>
    )
  }

  return (
    <div class={file.isVideo ? 'stage' : 'stage sound-only'}>
      <div ref={screen} class="screen" onClick={() => playback.toggle()} onDblClick={onDoubleClick} />
      {overlay()}
      {!failure && <PlaceOffer viewing={viewing} />}
      {!failure && children}
    </div>
  )
}

function describeWait({ film, playback: { isConverted, time, duration } }: Viewing, cells: readonly Cell[]): string {
  if (!film) return 'Reading the film’s index'
  const cell = cellAt(cells, time / duration)
  if (cell && duration > 0 && lookOf(cell) === 'unavailable') return NO_PEER_HAS_IT
  return `${isConverted ? 'Fetching and converting' : 'Fetching'} from ${formatClock(time)}`
}

function Failure({ reason, url, onRetry }: { reason: string; url: string; onRetry: () => void }): VNode {
  return (
    <div class="overlay dim failure" role="alert">
      <h2>This file cannot be played here</h2>
      <p>{reason}</p>
      <input
        class="field"
        aria-label="Link for VLC"
        readOnly
        value={url}
        onFocus={event => event.currentTarget.select()}
      />
      <div class="buttons">
        <button class="button primary" onClick={() => copyLink(url)}>
          <Icon name="link" />
          Copy link for VLC
        </button>
        <button class="button" onClick={onRetry}>
          Try again
        </button>
      </div>
    </div>
  )
}
