import { resolve } from 'node:path'
import * as z from 'zod'
import { folderInside } from '../../app/download-folder.js'
import { PlayheadError } from '../../common/errors.js'
import { packageVersion } from '../../common/package-files.js'
import { type Client, type LimitChanges, type Setting, type SettingName, spaceIn } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import { altSpeedArguments, altSpeedChanges, altSpeedOf } from './alt-speed.js'
import { amount, type Arguments, type Call, flag, KB, type Method, type Objection, readArguments } from './method.js'

const MIN_FREE_SPACE = 'min-free-space'
const SIZES = ['kB', 'MB', 'GB', 'TB']
const ENCRYPTIONS = { allow: 'tolerated', prefer: 'preferred', require: 'required' }

const OFF_SWITCHES = new Map([
  ['dht-enabled', '--no-dht'],
  ['pex-enabled', '--no-pex'],
  ['lpd-enabled', '--no-lsd'],
  ['port-forwarding-enabled', '--no-port-mapping']
])

/** Transmission has each limit as an amount, in its own unit, and a switch. */
const LIMITS = [
  { name: 'downloadLimit', amountKey: 'speed-limit-down', switchKey: 'speed-limit-down-enabled', unit: KB },
  { name: 'uploadLimit', amountKey: 'speed-limit-up', switchKey: 'speed-limit-up-enabled', unit: KB },
  { name: 'activeDownloads', amountKey: 'download-queue-size', switchKey: 'download-queue-enabled', unit: 1 },
  { name: 'seedRatio', amountKey: 'seedRatioLimit', switchKey: 'seedRatioLimited', unit: 1 },
  { name: 'seedIdleTime', amountKey: 'idle-seeding-limit', switchKey: 'idle-seeding-limit-enabled', unit: 60 }
] as const

const limitArguments = z.object(
  Object.fromEntries<z.ZodOptional<z.ZodType<number | boolean>>>([
    [MIN_FREE_SPACE, amount.optional()],
    ['peer-port', z.int().min(0).max(65_535).optional()],
    ...LIMITS.flatMap(({ amountKey, switchKey }) => [
      [amountKey, amount.optional()] as const,
      [switchKey, flag.optional()] as const
    ])
  ])
)

/** What cannot be changed. Most of it stands for features that playhead lacks, since remotes need every key. */
const FIXED = {
  'rpc-version': 17,
  'rpc-version-minimum': 14,
  'rpc-version-semver': '5.3.0',
  // Clients choose what to ask for by the first number. Sonarr uses labels from 4.0 on.
  version: `4.0.0 (playhead ${packageVersion()})`,
  units: {
    'speed-bytes': KB,
    'speed-units': SIZES.map(unit => `${unit}/s`),
    'size-bytes': KB,
    'size-units': SIZES,
    'memory-bytes': 1024,
    'memory-units': ['KiB', 'MiB', 'GiB', 'TiB']
  },
  'start-added-torrents': true,
  'queue-stalled-enabled': true,
  'queue-stalled-minutes': 1,
  // There is none, and Transmission has no way to say so.
  'peer-limit-global': 65535,
  'blocklist-size': 0,
  'blocklist-url': '',
  'cache-size-mb': 0,
  'config-dir': '',
  'default-trackers': '',
  'incomplete-dir-enabled': false,
  'incomplete-dir': '',
  'peer-port-random-on-start': false,
  'rename-partial-files': false,
  'script-torrent-added-enabled': false,
  'script-torrent-added-filename': '',
  'script-torrent-done-seeding-enabled': false,
  'script-torrent-done-seeding-filename': '',
  'seed-queue-enabled': false,
  'seed-queue-size': 0,
  'trash-original-torrent-files': false
}

export const SESSION_METHODS: Record<string, Method> = {
  async 'session-get'(given, call) {
    const { fields } = readArguments(given, z.object({ fields: z.array(z.string()).optional() }), call)
    const session = await sessionOf(call)
    return Object.fromEntries([...session].filter(([name]) => fields?.includes(name) ?? true))
  },

  'session-set': set,

  /** No outside service is asked, so an answer that is only likely counts. */
  'port-test'(_, { client }) {
    const { status, message } = client.stats().reachability
    if (status === 'unknown') throw new PlayheadError('NETWORK', message)
    return { 'port-is-open': status === 'yes' || status === 'likely' }
  },

  'session-stats'(_, { client }) {
    const { torrents, downloadRate, uploadRate, downloaded, uploaded } = client.stats()
    const all = client.torrents.map(torrent => torrent.overview())
    const stopped = all.filter(({ state }) => state === 'paused' || state === 'failed').length
    const run = { filesAdded: torrents, sessionCount: 1, secondsActive: Math.round(process.uptime()) }
    const everOf = (total: 'downloaded' | 'uploaded'): number => all.reduce((sum, stats) => sum + stats[total], 0)
    return {
      torrentCount: torrents,
      activeTorrentCount: torrents - stopped,
      pausedTorrentCount: stopped,
      downloadSpeed: Math.round(downloadRate),
      uploadSpeed: Math.round(uploadRate),
      'current-stats': { ...run, downloadedBytes: downloaded, uploadedBytes: uploaded },
      'cumulative-stats': { ...run, downloadedBytes: everOf('downloaded'), uploadedBytes: everOf('uploaded') }
    }
  },

  async 'free-space'(given, call) {
    const { client } = call
    const { path } = readArguments(given, z.object({ path: z.string() }), call)
    const { free = -1, total = -1 } = (await spaceIn(await folderInside(client, path))) ?? {}
    return { path, 'size-bytes': free, total_size: total }
  }
}

async function sessionOf({ app, client, sessionId }: Call): Promise<Map<string, unknown>> {
  const settings = await client.settings()
  const limits = LIMITS.flatMap(({ name, amountKey, switchKey, unit }) => {
    const { isOn, amount } = switched(settings.get(name))
    return [
      [amountKey, name === 'seedRatio' ? amount : Math.round(amount / unit)],
      [switchKey, isOn]
    ] as const
  })
  const rest = {
    ...FIXED,
    ...(await configurationOf(client)),
    ...altSpeedOf(settings),
    'script-torrent-done-enabled': app.completionProgram !== undefined,
    'script-torrent-done-filename': app.completionProgram ?? '',
    'session-id': sessionId
  }
  return new Map<string, unknown>([...limits, ...Object.entries(rest)])
}

async function configurationOf(client: Client): Promise<object> {
  const { dir, options } = client
  return {
    'download-dir': dir ?? '',
    'download-dir-free-space': dir === undefined ? -1 : ((await spaceIn(dir))?.free ?? -1),
    // Transmission has no such key.
    [MIN_FREE_SPACE]: (await client.settings()).get('minFreeSpace').value,
    'peer-port': (await client.settings()).get('peerPort').value,
    'peer-limit-per-torrent': options.maxPeers ?? SETTINGS.maxPeers.default,
    encryption: ENCRYPTIONS[options.encryption ?? SETTINGS.encryption.default],
    'blocklist-enabled': Boolean(options.blocklists?.length),
    'dht-enabled': options.dht !== false,
    'lpd-enabled': options.lsd !== false,
    'pex-enabled': options.pex !== false,
    'utp-enabled': options.utp !== false,
    'port-forwarding-enabled': options.portMapping !== false
  }
}

async function set(given: Arguments, call: Call): Promise<object> {
  const [session, settings] = await Promise.all([sessionOf(call), call.client.settings()])
  const { 'download-dir': dir } = given
  const tidied = typeof dir === 'string' && dir !== '' ? { ...given, 'download-dir': resolve(dir) } : given
  const wanted = readArguments(tidied, limitArguments.extend(altSpeedArguments), call, {
    inForce: name => [session.get(name)],
    objection: objectionTo(given, session)
  })
  // What is only sent back stays as it is: exact, and following its flag if it did.
  const newValue = (key: string): number | boolean | undefined =>
    wanted[key] === session.get(key) ? undefined : wanted[key]

  const newNumber = (key: string): number | undefined => z.number().safeParse(newValue(key)).data

  const changes: LimitChanges<SettingName> = {
    minFreeSpace: newNumber(MIN_FREE_SPACE),
    peerPort: newNumber('peer-port'),
    ...altSpeedChanges(settings, wanted)
  }
  for (const { name, amountKey, switchKey, unit } of LIMITS) {
    const [amount, isOn] = [newValue(amountKey), newValue(switchKey)]
    if (amount === undefined && isOn === undefined) continue
    const before = switched(settings.get(name))
    const mode = (isOn ?? before.isOn) ? 'on' : 'off'
    const after = typeof amount === 'number' ? amount * unit : before.amount
    // A form may hold a queue of 0 beside a switch that is off.
    changes[name] = { mode, amount: mode === 'off' && !SETTINGS[name].kind.accepts(after) ? before.amount : after }
  }
  await settings.change(changes)
  return {}
}

/** To those that matter for privacy or data. More exposure than playhead has is not one of them. */
function objectionTo(given: Arguments, session: ReadonlyMap<string, unknown>): Objection {
  const willBeOn = (key: string): boolean => flag.safeParse(given[key] ?? session.get(key)).data ?? false
  const strictness = (encryption: unknown): number => Object.values<unknown>(ENCRYPTIONS).indexOf(encryption)
  return (name, value) => {
    const isOn = flag.safeParse(value).data ?? value !== ''
    const offSwitch = OFF_SWITCHES.get(name)
    if (offSwitch) return isOn ? undefined : `start it with ${offSwitch}`
    if (name.startsWith('script-')) return 'only --on-complete names a program to run'
    switch (name) {
      case 'download-dir':
        return 'start it with --dir'
      case 'encryption':
        return strictness(value) > strictness(session.get(name)) ? 'start it with --encryption' : undefined
      case 'blocklist-enabled':
      case 'blocklist-url':
        return isOn && willBeOn('blocklist-enabled') ? 'start it with --blocklist' : undefined
      case 'incomplete-dir-enabled':
        return "unfinished files stay in the torrent's own folder"
      case 'start-added-torrents':
        return 'add each torrent paused'
      case 'peer-port-random-on-start':
        return 'start it with --peer-port 0'
      default:
        return undefined
    }
  }
}

function switched({ value, amount }: Setting): { isOn: boolean; amount: number } {
  return value === Infinity ? { isOn: false, amount } : { isOn: true, amount: value }
}
