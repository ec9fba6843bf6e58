// What the page uses and the oldest browsers in scripts/build.js lack. The build lowers syntax, but adds no methods.

function supply(prototype: object, name: string, value: unknown): void {
  if (!(name in prototype)) Object.defineProperty(prototype, name, { value, writable: true, configurable: true })
}

supply(Array.prototype, 'at', function (this: unknown[], index: number): unknown {
  return this[index < 0 ? this.length + index : index]
})

supply(Array.prototype, 'toReversed', function (this: unknown[]): unknown[] {
  return [...this].reverse()
})

supply(Array.prototype, 'toSorted', function (this: unknown[], order?: (a: unknown, b: unknown) => number): unknown[] {
  return [...this].sort(order)
})

supply(Array.prototype, 'findLast', function (this: unknown[], fits: (item: unknown, index: number) => unknown) {
  for (let index = this.length - 1; index >= 0; index--) if (fits(this[index], index)) return this[index]
  return undefined
})

supply(Object, 'hasOwn', (object: object, key: PropertyKey) => Object.prototype.hasOwnProperty.call(object, key))

supply(AbortSignal.prototype, 'throwIfAborted', function (this: AbortSignal): void {
  if (this.aborted) throw new DOMException('The operation was aborted.', 'AbortError')
})

function listenersTakeSignals(): boolean {
  const [target, controller] = [new EventTarget(), new AbortController()]
  controller.abort()
  target.addEventListener('trial', event => event.preventDefault(), { signal: controller.signal })
  return target.dispatchEvent(new Event('trial', { cancelable: true }))
}

if (!listenersTakeSignals()) {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called with each target as `this`
  const add = EventTarget.prototype.addEventListener
  EventTarget.prototype.addEventListener = function (this: EventTarget | undefined, type, listener, options): void {
    const target = this ?? self
    const signal = options instanceof Object ? options.signal : undefined
    if (signal?.aborted) return
    add.call(target, type, listener, options)
    signal?.addEventListener('abort', () => target.removeEventListener(type, listener, options))
  }
}
