// What a caller may pass, but most likely did not mean.
import { PlayheadError } from '../common/errors.js'
import { SEED_LIMITS } from '../common/limits.js'
import { KiB } from '../common/units.js'
import type { OptionNames } from '../common/unknown-options.js'
import type { CreateOptions } from '../metainfo/create.js'
import type { AddOptions, ClientOptions, Limits } from './options.js'

export const LIMIT_NAMES = { download: true, upload: true } satisfies OptionNames<Limits>

export const CLIENT_OPTIONS: OptionNames<ClientOptions> = {
  dir: true,
  stateDir: true,
  memory: true,
  maxStorage: true,
  remember: true,
  peerPort: true,
  peerHost: true,
  dht: { bootstrap: true },
  lsd: true,
  pex: true,
  portMapping: true,
  tcp: true,
  utp: true,
  webRtc: { iceServers: true },
  encryption: true,
  blocklists: true,
  maxPeers: true,
  limits: LIMIT_NAMES,
  activeDownloads: true,
  seedRatio: true,
  seedTime: true,
  seedIdleTime: true,
  proxy: true,
  interface: true,
  dns: true
}

export const ADD_OPTIONS: OptionNames<AddOptions> = {
  allowPaths: true,
  publicOnly: true,
  annotations: true,
  dir: true,
  select: true,
  order: true,
  readAhead: true,
  onlyAhead: true,
  paused: true,
  readOnly: true,
  peers: true,
  trackers: true,
  signal: true
}

export const CREATE_OPTIONS: OptionNames<CreateOptions> = {
  format: true,
  trackers: true,
  webSeeds: true,
  private: true,
  pieceLength: true,
  comment: true,
  onProgress: true,
  signal: true
}

export function seedLimitWarnings(options: ClientOptions): PlayheadError[] {
  if (!SEED_LIMITS.some(name => options[name] === 0)) return []
  const message = 'A ratio or a seed time of 0 stops seeding at once; for no limit, leave it out.'
  return [new PlayheadError('INVALID_ARGUMENT', message)]
}

/** Other clients count their limits in kilobytes, so a number under this was probably meant as those. */
const LEAST_LIKELY_RATE = 8 * KiB

/** For limits that are about to change from `before`. Other clients read 0 as no limit. */
export function limitWarnings(limits: Partial<Limits>, before?: Limits): PlayheadError[] {
  return (['download', 'upload'] as const).flatMap(direction => {
    const rate = limits[direction]
    if (rate === undefined || rate === before?.[direction] || rate >= LEAST_LIKELY_RATE) return []
    const message =
      rate === 0
        ? `The ${direction} limit is 0, which stops all ${direction}ing; for no limit, leave it out or make it "unlimited" (Infinity in the library, null in the JSON API).`
        : `The ${direction} limit is only ${rate} bytes a second; for kilobytes, write ${rate}k (${rate * KiB} in the library and the JSON API).`
    return [new PlayheadError('INVALID_ARGUMENT', message)]
  })
}
