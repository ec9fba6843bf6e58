import type { ComponentChildren, VNode } from 'preact'
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { messageOf } from '../../src/common/errors.js'
import './dialog.css'
import { focusOn } from './focus.js'
import { notify } from './notices.js'

/** Safari before 15.4 takes the element for a plain box. */
const hasDialogs = 'HTMLDialogElement' in window

interface DialogProps {
  title: string
  onClose: () => void
  /** A button among them closes the dialog, after its own `onClick`. */
  children: ComponentChildren
}

export function Dialog({ title, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  const titleId = useId()
  useLayoutEffect(() => {
    if (hasDialogs) return dialog.current?.showModal()
    const opener = document.activeElement
    dialog.current?.querySelector<HTMLElement>('input, select, button')?.focus()
    return () => focusOn(opener)
  }, [])

  function submit(event: Event): void {
    event.preventDefault()
    onClose()
  }

  const plain = {
    open: true,
    role: 'dialog',
    class: 'dialog plain',
    onSubmit: submit,
    onKeyDown: ({ key }: KeyboardEvent) => key === 'Escape' && onClose()
  } as const

  return (
    <dialog ref={dialog} class="dialog" aria-labelledby={titleId} onClose={onClose} {...(!hasDialogs && plain)}>
      <form method="dialog">
        <h2 id={titleId}>{title}</h2>
        {children}
      </form>
    </dialog>
  )
}

/** Closes the dialog that an element is in, as Escape does. */
function closeAround(element: Element | null): void {
  const dialog = element?.closest('dialog')
  if (hasDialogs) dialog?.close()
  else dialog?.dispatchEvent(new Event('close'))
}

interface ConfirmProps {
  label: string
  isDanger?: boolean
  run: () => unknown
}

/** A dialog's last lines. It stays open until `run` has succeeded, so that a refusal loses nothing that was typed. */
export function Confirm({ label, isDanger, run }: ConfirmProps): VNode {
  const footer = useRef<HTMLElement>(null)
  const [{ isBusy, refusal }, setState] = useState<{ isBusy?: boolean; refusal?: string }>({})

  async function confirm(): Promise<void> {
    setState({ isBusy: true })
    try {
      await run()
      closeAround(footer.current)
    } catch (error) {
      if (footer.current) setState({ refusal: messageOf(error) })
      else notify(messageOf(error), 'problem')
    }
  }

  return (
    <>
      {refusal && (
        <p class="problem" role="alert">
          {refusal}
        </p>
      )}
      <footer ref={footer}>
        {/* Enter presses the first button that submits. */}
        <button class="button" type="button" onClick={() => closeAround(footer.current)}>
          Cancel
        </button>
        <button
          class={isDanger ? 'button danger' : 'button primary'}
          onClick={event => {
            event.preventDefault()
            if (!isBusy && event.currentTarget.form?.reportValidity()) void confirm()
          }}
        >
          {isBusy ? `${label}…` : label}
        </button>
      </footer>
    </>
  )
}
