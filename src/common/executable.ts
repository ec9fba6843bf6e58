// What differs in the one file that `npm run package` makes, which is Node with playhead packed into it.

/** The executable's contents, which scripts/package/contents.js lists. */
export interface Packed {
  readonly require: (name: string) => ReturnType<NodeJS.Require>
  file(name: string): Buffer
}

/** In scope only in a packed script. `isSea()` would also be true in another app's executable that holds the library. */
declare const PLAYHEAD_PACKED: Packed | undefined

export const packed = typeof PLAYHEAD_PACKED === 'undefined' ? undefined : PLAYHEAD_PACKED

export const IS_EXECUTABLE = packed !== undefined

/** The executable has no `-e`. It runs the program from `#built/` that this variable names, in place of the command. */
export const PROGRAM_VARIABLE = 'PLAYHEAD_CHILD_PROGRAM'
