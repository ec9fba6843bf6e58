import type { VNode } from 'preact'
import { useLayoutEffect, useId, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import { Icon } from '../common/icon.js'
import type { Route } from '../route.js'
import './add-form.css'
import { addFiles, addLink } from './adding.js'

export function AddForm(): VNode {
  const field = useRef<HTMLInputElement>(null)
  const picker = useRef<HTMLInputElement>(null)
  const noteId = useId()
  const [state, setState] = useState<{ isBusy?: boolean; problem?: string }>({})

  // A link can be pasted without clicking first. The paste goes to whatever has the focus once its listeners have run.
  useLayoutEffect(() => {
    function takePaste({ target }: ClipboardEvent): void {
      if (!(target instanceof HTMLInputElement)) field.current?.focus()
    }
    document.addEventListener('paste', takePaste)
    return () => document.removeEventListener('paste', takePaste)
  }, [])

  function add(file?: Route['file']): void {
    if (state.isBusy || !field.current?.reportValidity()) return
    setState({ isBusy: true })
    addLink(field.current.value.trim(), file).then(
      () => {
        field.current?.form?.reset()
        setState({})
      },
      (error: unknown) => setState({ problem: messageOf(error) })
    )
  }

  return (
    <form
      class="add-form"
      onSubmit={event => {
        event.preventDefault()
        add('play')
      }}
    >
      <input
        ref={field}
        class="field"
        aria-label="Magnet link, hash or URL"
        aria-describedby={noteId}
        aria-invalid={state.problem !== undefined}
        placeholder="Paste a magnet link"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        required
        onInput={() => setState(({ isBusy }) => ({ isBusy }))}
      />
      <button class="button primary">
        <Icon name="play" />
        Play
      </button>
      <button type="button" class="button" onClick={() => add()}>
        Choose files
      </button>
      <p id={noteId} class={state.problem ? 'note problem' : 'note'} role="status">
        {state.isBusy ? 'Opening the link…' : state.problem}
      </p>
      <p class="note">
        Or drop a .torrent anywhere, or{' '}
        <button type="button" class="link-button" onClick={() => picker.current?.click()}>
          open one
        </button>
        .
      </p>
      <input
        ref={picker}
        type="file"
        accept=".torrent,application/x-bittorrent"
        multiple
        hidden
        onChange={({ currentTarget: input }) => {
          void addFiles([...(input.files ?? [])])
          input.value = ''
        }}
      />
    </form>
  )
}
