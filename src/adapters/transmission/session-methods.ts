import { resolve } from 'node:path'
import * as z from 'zod'
import { folderInside } from '../../app/download-folder.js'
import { packageVersion } from '../../common/package-files.js'
import { type Client, type LimitChanges, type Setting, type SettingName, spaceIn } from '../../engine/index.js'
import { SETTINGS } from '../../settings/table.js'
import { amount, type Arguments, type Call, flag, type Method, readArguments } from './method.js'

const KB = 1000
const MIN_FREE_SPACE = 'min-free-space'
const SIZES = ['kB', 'MB', 'GB', 'TB']
const ENCRYPTIONS = { allow: 'tolerated', prefer: 'preferred', require: 'required' }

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
  'alt-speed-enabled': false,
  'alt-speed-down': 0,
  'alt-speed-up': 0,
  'alt-speed-time-enabled': false,
  'alt-speed-time-begin': 0,
  'alt-speed-time-end': 0,
  'alt-speed-time-day': 0,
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
  'script-torrent-done-enabled': false,
  'script-torrent-done-filename': '',
  'seed-queue-enabled': false,
  'seed-queue-size': 0,
  'trash-original-torrent-files': false
}

export const SESSION_METHODS: Record<string, Method> = {
  async 'session-get'(given, call) {
    const { fields } = readArguments(given, z.object({ fields: z.array(z.string()).optional() }))
    const session = await sessionOf(call)
    return Object.fromEntries([...session].filter(([name]) => fields?.includes(name) ?? true))
  },

  'session-set': set,

  'session-stats'(given, { client }) {
    readArguments(given, z.object())
    const { torrents, downloadRate, uploadRate, downloaded, uploaded } = client.stats()
    const all = client.torrents.map(torrent => torrent.stats())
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

  async 'free-space'(given, { client }) {
    const { path } = readArguments(given, z.object({ path: z.string() }))
    const { free = -1, total = -1 } = (await spaceIn(await folderInside(client, path))) ?? {}
    return { path, 'size-bytes': free, total_size: total }
  }
}

async function sessionOf({ client, sessionId }: Call): Promise<Map<string, unknown>> {
  const settings = await client.settings()
  const limits = LIMITS.flatMap(({ name, amountKey, switchKey, unit }) => {
    const { isOn, amount } = switched(settings.get(name))
    return [
      [amountKey, name === 'seedRatio' ? amount : Math.round(amount / unit)],
      [switchKey, isOn]
    ] as const
  })
  const rest = { ...FIXED, ...(await configurationOf(client)), 'session-id': sessionId }
  return new Map<string, unknown>([...limits, ...Object.entries(rest)])
}

async function configurationOf(client: Client): Promise<object> {
  const { dir, options } = client
  return {
    'download-dir': dir ?? '',
    'download-dir-free-space': dir === undefined ? -1 : ((await spaceIn(dir))?.free ?? -1),
    // Transmission has no such key.
    [MIN_FREE_SPACE]: (await client.settings()).get('minFreeSpace').value,
    'peer-port': client.stats().peerPort ?? options.peerPort ?? 0,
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
  const wanted = readArguments(tidied, limitArguments, name => [session.get(name)])
  // What is only sent back stays as it is: exact, and following its flag if it did.
  const newValue = (key: string): number | boolean | undefined =>
    wanted[key] === session.get(key) ? undefined : wanted[key]

  const floor = newValue(MIN_FREE_SPACE)
  const changes: LimitChanges<SettingName> = { minFreeSpace: typeof floor === 'number' ? floor : undefined }
  for (const { name, amountKey, switchKey, unit } of LIMITS) {
    const [amount, isOn] = [newValue(amountKey), newValue(switchKey)]
    if (amount === undefined && isOn === undefined) continue
    const before = switched(settings.get(name))
    changes[name] = {
      mode: (isOn ?? before.isOn) ? 'on' : 'off',
      amount: typeof amount === 'number' ? amount * unit : before.amount
    }
  }
  await settings.change(changes)
  return {}
}

function switched({ value, amount }: Setting): { isOn: boolean; amount: number } {
  return value === Infinity ? { isOn: false, amount } : { isOn: true, amount: value }
}
