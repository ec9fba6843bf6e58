import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { ApiCast, CastChanges, CastList } from '../../src/http/api/cast-schemas.js'
import { Dialog } from '../common/dialog.js'
import { formatClock } from '../common/format.js'
import { Icon, IconButton } from '../common/icon.js'
import { Name } from '../common/name.js'
import { attempt } from '../common/notices.js'
import { go } from '../route.js'
import { castApi } from '../server/cast-api.js'
import { useFetched } from '../server/use-fetched.js'
import './play-on.css'

const POLL_MS = 1000
const STATES = { loading: 'Starting', playing: 'Playing', paused: 'Paused' }

export interface Casts {
  list: CastList | undefined
  /** Keeps the list fresh through an action, and tells the user if that fails. */
  follow: (action: Promise<unknown>) => void
}

/** The server is asked again only while something plays, or is about to. */
export function useCasts(): Casts {
  const [round, setRound] = useState(0)
  const [actions, setActions] = useState(0)
  const { value: list } = useFetched(castApi.list, [round, actions])
  const isActive = actions > 0 || Boolean(list?.casts.length)

  useEffect(() => {
    if (!isActive) return undefined
    const timer = setInterval(() => setRound(old => old + 1), POLL_MS)
    return () => clearInterval(timer)
  }, [isActive])

  function follow(action: Promise<unknown>): void {
    setActions(old => old + 1)
    attempt(action.finally(() => setActions(old => old - 1)))
  }
  return { list, follow }
}

interface PlayOnProps {
  infoHash: string
  fileIndex: number
  casts: Casts
}

export function PlayOnButton({ infoHash, fileIndex, casts }: PlayOnProps): VNode | null {
  const [isChoosing, setChoosing] = useState(false)
  if (!casts.list?.available) return null

  function choose(): void {
    // The player saves its position when it pauses, and the television goes on from there.
    document.querySelector('video')?.pause()
    setChoosing(true)
  }

  function playOn(renderer: string): void {
    casts.follow(castApi.start({ renderer, infoHash, fileIndex }))
    go({ infoHash })
  }

  return (
    <>
      <button class="button" onClick={choose}>
        <Icon name="television" />
        Play on…
      </button>
      {isChoosing && <RendererDialog playOn={playOn} onClose={() => setChoosing(false)} />}
    </>
  )
}

function RendererDialog({ playOn, onClose }: { playOn: (renderer: string) => void; onClose: () => void }): VNode {
  const [round, setRound] = useState(0)
  const { value, problem } = useFetched(async signal => ({ round, ...(await castApi.search(signal)) }), [round])
  const renderers = value?.round === round ? value.renderers : undefined
  const outlook = renderers
    ? renderers.length === 0 && "No television answered. Check that it is on, and on playhead's network."
    : 'Looking for televisions…'

  return (
    <Dialog title="Play on…" onClose={onClose}>
      <div class="renderers" aria-live="polite">
        {(problem ?? outlook) && <p class="facts">{problem ?? outlook}</p>}
        {renderers?.map(({ id, name, address, kind }) => (
          <button key={id} class="button" onClick={() => playOn(id)}>
            <Icon name="television" />
            <Name>{name}</Name>
            <span class="facts">{kind ? `${kind}, ${address}` : address}</span>
          </button>
        ))}
      </div>
      <footer>
        <button type="button" class="button" onClick={() => setRound(round + 1)}>
          Look again
        </button>
        <button class="button">Cancel</button>
      </footer>
    </Dialog>
  )
}

/** The remote control for one cast. */
export function CastBar({ cast, casts }: { cast: ApiCast; casts: Casts }): VNode {
  const { id, renderer, name, state, position, duration } = cast
  const change = (changes: CastChanges): void => casts.follow(castApi.change(id, changes))
  const disabled = state === 'loading'
  const isPaused = state === 'paused'
  const time = formatClock(position) + (duration === undefined ? '' : ` of ${formatClock(duration)}`)

  return (
    <div class="cast-bar" role="group" aria-label={`On ${renderer.name}`}>
      <Icon name="television" />
      <div class="row-text">
        <Name>{name}</Name>
        <p class="facts">
          {STATES[state]} on <Name>{renderer.name}</Name>
          {!disabled && ` · ${time}`}
        </p>
      </div>
      <IconButton
        icon="back"
        label="Back 10 seconds"
        disabled={disabled}
        onClick={() => change({ position: Math.max(0, position - 10) })}
      />
      <IconButton
        icon={isPaused ? 'play' : 'pause'}
        label={isPaused ? 'Play' : 'Pause'}
        disabled={disabled}
        onClick={() => change({ paused: !isPaused })}
      />
      <IconButton
        icon="forward"
        label="Forward 30 seconds"
        disabled={disabled}
        onClick={() => change({ position: position + 30 })}
      />
      <IconButton icon="close" label="Stop" onClick={() => casts.follow(castApi.stop(id))} />
    </div>
  )
}
