import type { TargetedEvent, VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import { Icon, IconButton } from '../common/icon.js'
import './subtitle-settings.css'
import type { Subtitles } from './use-subtitles.js'

/** It lies in the player, and not in a dialog, so that each change can be seen on the film, in full screen too. */
export function SubtitleSettings({ subtitles }: { subtitles: Subtitles }): VNode {
  const { delay, size, problem } = subtitles
  const chooser = useRef<HTMLInputElement>(null)
  const field = useRef<HTMLInputElement>(null)

  // The player is drawn several times a second, and a `value` would each time replace what is being typed.
  useLayoutEffect(() => {
    if (field.current) field.current.value = delay.toFixed(1)
  }, [delay])

  function open({ currentTarget: input }: TargetedEvent<HTMLInputElement>): void {
    for (const file of input.files ?? []) subtitles.open(file)
    // The same file may be chosen again, once it has been mended.
    input.value = ''
  }

  return (
    <div class="subtitle-settings" role="group" aria-label="Subtitle settings">
      <button class="button" onClick={() => chooser.current?.click()}>
        <Icon name="upload" />
        Open subtitles
      </button>
      {/* It names no types, since a phone would grey out the extensions that it does not know. */}
      <input ref={chooser} type="file" hidden onChange={open} />
      <div class="stepper">
        Delay
        <IconButton icon="minus" label="Earlier" onClick={() => subtitles.shift(-1)} />
        <input
          ref={field}
          class="field"
          type="number"
          aria-label="Delay in seconds"
          step={0.1}
          onChange={event => subtitles.setDelay(event.currentTarget.valueAsNumber || 0)}
        />
        <IconButton icon="plus" label="Later" onClick={() => subtitles.shift(1)} />
      </div>
      <div class="stepper">
        Size
        <IconButton icon="minus" label="Smaller" onClick={() => subtitles.resize(-1)} />
        <output>{size}%</output>
        <IconButton icon="plus" label="Larger" onClick={() => subtitles.resize(1)} />
      </div>
      {problem && (
        <p class="problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  )
}
