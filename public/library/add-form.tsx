import type { VNode } from 'preact'
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { formatNumber } from '../common/format.js'
import { Icon } from '../common/icon.js'
import { Name } from '../common/name.js'
import type { Route } from '../route.js'
import './add-form.css'
import { addFiles, addLinks, fetching, tellOfRefusal } from './adding.js'

const MAX_LINES = 5

/** The field is emptied at once, to take more. What is refused comes back into it. */
export function AddForm(): VNode {
  const field = useRef<HTMLTextAreaElement>(null)
  const picker = useRef<HTMLInputElement>(null)
  const noteId = useId()
  const [text, setText] = useState('')
  const [problems, setProblems] = useState<readonly string[]>([])
  const tries = useRef(0)
  const urls = fetching.use()

  // A link can be pasted without clicking first. The paste goes to whatever has the focus once its listeners have run.
  useLayoutEffect(() => {
    function takePaste({ target }: ClipboardEvent): void {
      if (!(target instanceof Element && target.matches('textarea, input:not([type=checkbox])'))) field.current?.focus()
    }
    document.addEventListener('paste', takePaste)
    return () => document.removeEventListener('paste', takePaste)
  }, [])

  function onRefused(line: string, reason: string): void {
    if (!field.current) return tellOfRefusal(line, reason)
    setText(old => (old === '' ? line : `${old.trimEnd()}\n${line}`))
    setProblems(old => [...old, reason])
  }

  function add(file?: Route['file']): void {
    if (!field.current?.reportValidity()) return
    const thisTry = ++tries.current
    setText('')
    setProblems([])
    const isBusy = (): boolean =>
      tries.current !== thisTry || !!field.current?.value || !!document.querySelector('dialog')
    void addLinks(field.current.value, { file, onRefused, isBusy })
  }

  function cancel(entries: typeof urls): void {
    for (const entry of entries) entry.cancel()
    field.current?.focus()
  }

  return (
    <form
      class="add-form"
      onSubmit={event => {
        event.preventDefault()
        add('play')
      }}
    >
      {/* An input would run pasted lines together. */}
      <textarea
        ref={field}
        class="field"
        rows={Math.min(text.trimEnd().split('\n').length, MAX_LINES)}
        wrap="off"
        value={text}
        aria-label="Magnet link, hash or URL"
        aria-describedby={noteId}
        aria-invalid={problems.length > 0}
        placeholder="Paste a magnet link"
        enterkeyhint="go"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        required
        onInput={event => {
          setText(event.currentTarget.value)
          setProblems([])
        }}
        onKeyDown={event => {
          if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return
          event.preventDefault()
          add('play')
        }}
      />
      <button class="button primary">
        <Icon name="play" />
        Play
      </button>
      <button type="button" class="button" onClick={() => add()}>
        Choose files
      </button>
      <div id={noteId} class="note" role="status">
        {problems.slice(0, MAX_LINES).map(problem => (
          <p key={problem} class="problem">
            {problem}
          </p>
        ))}
        {problems.length > MAX_LINES && (
          <p class="problem">{formatNumber(problems.length - MAX_LINES)} more were not added, and are in the field.</p>
        )}
        {urls.slice(0, MAX_LINES).map(entry => (
          <p key={entry} class="fetching">
            <span>
              Waiting for <Name>{entry.url}</Name>
            </span>
            <button type="button" class="link-button" onClick={() => cancel([entry])}>
              Cancel
            </button>
          </p>
        ))}
        {urls.length > MAX_LINES && (
          <p class="fetching">
            <span>And for {formatNumber(urls.length - MAX_LINES)} more</span>
            <button type="button" class="link-button" onClick={() => cancel(urls)}>
              Cancel all
            </button>
          </p>
        )}
      </div>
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
