import { notify } from './notices.js'

/** Copies a link, or shows it where the browser will not copy. */
export function copyLink(url: string, advice = 'In VLC, paste it into Media › Open Network Stream.'): void {
  const done = (): void => notify(`Link copied. ${advice}`)
  const withoutApi = (): void => (copySelected(url) ? done() : notify(`Copy this link by hand: ${url}`, 'problem'))
  // Over plain HTTP, only localhost has the clipboard API.
  if (isSecureContext) navigator.clipboard.writeText(url).then(done, withoutApi)
  else withoutApi()
}

function copySelected(text: string): boolean {
  const focused = document.activeElement
  const field = Object.assign(document.createElement('textarea'), { value: text, readOnly: true, className: 'unseen' })
  // Behind a dialog or in full screen, the rest of the page cannot be selected.
  const parent = document.querySelector('dialog[open]') ?? document.fullscreenElement ?? document.body
  parent.append(field)
  field.focus({ preventScroll: true })
  field.select()
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- nothing else copies outside a secure context
  const isCopied = document.execCommand('copy')
  field.remove()
  if (focused instanceof HTMLElement) focused.focus()
  return isCopied
}
