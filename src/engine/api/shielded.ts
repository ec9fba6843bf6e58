/**
 * Emits an event. What a listener throws becomes an uncaught exception, as with Node's own emitters, but a moment
 * later: it must not unwind the engine halfway through a change, or be taken for the fault of a peer or a disk.
 */
export function shielded(emit: () => boolean): boolean {
  try {
    return emit()
  } catch (error) {
    process.nextTick(() => {
      throw error
    })
    return true
  }
}
