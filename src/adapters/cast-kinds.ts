import type { CastKinds } from '../app/cast/target.js'

/** The kinds of television that `--cast` and "Play on…" find. Each is loaded at the first search. */
export const CAST_KINDS: CastKinds = {
  'DLNA renderer': () => import('./dlna/discovery.js'),
  Chromecast: () => import('./chromecast/discovery.js')
}
