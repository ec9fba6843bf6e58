// What differs in the one file that `npm run package` makes, which is Node with playhead packed into it.

/** Defined only in that build. `isSea()` would also be true in another app's executable that has the library inside. */
declare const PLAYHEAD_EXECUTABLE: true | undefined

export const IS_EXECUTABLE = typeof PLAYHEAD_EXECUTABLE !== 'undefined'
