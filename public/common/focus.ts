/** An element that had the focus or held it, and its neighbours at the time. */
interface Step {
  element: Element
  neighbours: (Element | null)[]
}

/** Any element will do: one that is no control gives the keyboard a place to start from. */
export function focusOn(element: Element | null | undefined, options?: FocusOptions): void {
  if (!(element instanceof HTMLElement)) return
  if (element.tabIndex < 0) element.tabIndex = -1
  element.focus(options)
}

/** A browser drops the focus when its element is removed, moved or disabled. This puts it on the nearest thing left. */
export function keepFocus(): void {
  let trail: Step[] = []
  let isByKeyboard = false

  function remember(): void {
    trail = []
    for (let element = document.activeElement; element && element !== document.body; element = element.parentElement) {
      trail.push({ element, neighbours: [element.nextElementSibling, element.previousElementSibling] })
    }
  }

  function restore(): void {
    const focused = document.activeElement
    if (!focused || focused === document.body || focused.matches(':disabled'))
      focusOn(nearestLeft(trail), { preventScroll: !isByKeyboard })
    remember()
  }

  addEventListener('focusin', remember)
  addEventListener('keydown', () => (isByKeyboard = true), { capture: true })
  addEventListener('pointerdown', () => (isByKeyboard = false), { capture: true })
  // A click on the margin drops the focus on purpose.
  addEventListener('click', remember, { capture: true })
  new MutationObserver(restore).observe(document.body, {
    subtree: true,
    childList: true,
    attributeFilter: ['disabled']
  })
}

/** Never another button, which the next press of Space or Enter would set off. */
function nearestLeft(trail: readonly Step[]): Element | undefined {
  for (const [depth, { element, neighbours }] of trail.entries()) {
    if (element.matches('.row')) {
      const row = [element, ...neighbours].find(each => each?.isConnected)
      if (row) return row.querySelector('a.row-title') ?? row
    }
    const isPartOfRow = depth > 0 && element.closest('.row, dialog[open]')?.matches('.row')
    if (element.isConnected && !element.matches(':disabled') && !isPartOfRow) return element
  }
  return undefined
}
