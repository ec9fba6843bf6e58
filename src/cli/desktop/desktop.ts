/** `outdated`: a click runs another copy of playhead, which may be gone. `overruled`: another program comes first. */
export type ClickStatus = 'registered' | 'outdated' | 'overruled' | 'unregistered' | 'unsupported'

export interface Desktop {
  /** `program` is what starts playhead, and `flags` are for its `open` command. */
  register(program: readonly string[], flags: readonly string[]): Promise<void>
  /** Gives whether there was anything to undo. */
  unregister(): Promise<boolean>
  status(program: readonly string[]): Promise<ClickStatus>
}
