import type { ComponentChildren, VNode } from 'preact'
import { useId, useLayoutEffect, useRef } from 'preact/hooks'
import './dialog.css'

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
    dialog.current?.querySelector<HTMLElement>('input, select, button')?.focus()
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
