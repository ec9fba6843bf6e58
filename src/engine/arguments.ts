import { inspect } from 'node:util'
import { PlayheadError } from '../common/errors.js'
import { SEED_LIMITS, type SettingName } from '../common/limits.js'
import { printable } from '../common/printable.js'
import { ORDERS } from '../common/settings.js'
import type { TimelinePoint } from '../common/timeline.js'
import { MiB } from '../common/units.js'
import { isParsedTorrent, linkOrFileOf } from '../metainfo/parsed-torrent.js'
import type { Abortable, AddOptions, ByteRange, ClientOptions, Limits, Order, ReadAhead } from './options.js'

// Callers may be untyped, so every check here also holds for values of the wrong type.

export const HIGHEST_PRIORITY = 7
const ENCRYPTIONS = ['allow', 'prefer', 'require']
const LEAST_STORAGE = MiB

export function invalid(name: string, expected: string, value: unknown): PlayheadError {
  const shown = inspect(value, { breakLength: Infinity })
  return new PlayheadError('INVALID_ARGUMENT', `${name} must be ${expected}, not ${printable(shown.slice(0, 80))}.`)
}

export function checkInteger(name: string, value: number, least: number, most = Number.MAX_SAFE_INTEGER): void {
  if (Number.isInteger(value) && value >= least && value <= most) return
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`
  throw invalid(name, `a whole number ${range}`, value)
}

export function readSource(source: unknown): string | Uint8Array {
  if (typeof source === 'string' || source instanceof Uint8Array) return source
  if (isParsedTorrent(source)) return linkOrFileOf(source)
  throw invalid('The torrent', "a link, a path, a .torrent's bytes or the awaited result of parse-torrent", source)
}

export function checkText(name: string, value: unknown): void {
  if (typeof value !== 'string') throw invalid(name, 'a string', value)
}

export function checkPath(name: string, path: unknown): void {
  if (typeof path !== 'string' || path === '') throw invalid(name, 'a path', path)
}

export function checkOptions(options: unknown, name = 'The options'): void {
  if (typeof options !== 'object' || options === null) throw invalid(name, 'an object', options)
}

export function checkAbortable(options: Abortable): void {
  checkOptions(options)
  const signal: unknown = options.signal
  if (signal !== undefined && !(signal instanceof AbortSignal)) throw invalid('signal', 'an AbortSignal', signal)
}

export function checkPriority(priority: number): void {
  checkInteger('The priority', priority, 0, HIGHEST_PRIORITY)
}

export function checkDeadline(milliseconds: number): void {
  if (!Number.isFinite(milliseconds)) throw invalid('The deadline', 'a number of milliseconds', milliseconds)
}

export function checkPositive(name: string, value: unknown): void {
  if (typeof value !== 'number' || !Number.isFinite(value) || value <= 0) throw invalid(name, 'a number above 0', value)
}

export function checkBoolean(name: string, value: unknown): void {
  if (typeof value !== 'boolean') throw invalid(name, 'true or false', value)
}

export function checkOrder(order: Order): void {
  if (!ORDERS.includes(order)) throw invalid('The order', 'rarest, sequential or strict', order)
}

export function checkReadAhead(readAhead: unknown): asserts readAhead is ReadAhead {
  if (typeof readAhead === 'object' && readAhead !== null) {
    if ('bytes' in readAhead && !('seconds' in readAhead)) return checkPositive('readAhead.bytes', readAhead.bytes)
    if ('seconds' in readAhead && !('bytes' in readAhead)) return checkPositive('readAhead.seconds', readAhead.seconds)
  }
  throw invalid('readAhead', 'either { bytes } or { seconds }', readAhead)
}

export function checkAddress(address: unknown): void {
  const port =
    typeof address === 'string' ? /^(?:\[[\da-f:.]+\]|[^\s:/[\]]+):(\d{1,5})$/i.exec(address)?.[1] : undefined
  if (!(Number(port) >= 1 && Number(port) <= 65535)) throw invalid("A peer's address", 'host:port', address)
}

export function checkSelection(select: unknown, fileCount: number): void {
  if (select === 'all' || select === 'none') return
  for (const index of listOf('select', "'all', 'none' or a list of file indexes", select)) {
    if (typeof index !== 'number') throw invalid('A file index', 'a number', index)
    checkInteger('A file index', index, 0, fileCount - 1)
  }
}

export function checkLimits(limits: Partial<Limits>): void {
  checkOptions(limits, 'The limits')
  for (const direction of ['download', 'upload'] as const) {
    const limit: unknown = limits[direction]
    if (limit !== undefined && (typeof limit !== 'number' || !(limit >= 0))) {
      throw invalid(`The ${direction} limit`, 'bytes a second, from 0 to Infinity', limit)
    }
  }
}

export function checkLimit(name: SettingName, limit: unknown): asserts limit is number {
  if (typeof limit !== 'number' || !(limit >= 0)) throw invalid(name, 'a number from 0 to Infinity', limit)
  if (name === 'activeDownloads' && limit !== Infinity) checkInteger(name, limit, 1)
}

export function checkTimeline(points: readonly TimelinePoint[], length: number): void {
  for (const point of listOf('A timeline', 'a list of points', points)) checkOptions(point, 'Each point of a timeline')
  let previous = { time: 0, offset: 0 }
  for (const point of points) {
    const rises = point.time >= previous.time && point.offset >= previous.offset
    if (!rises || !Number.isFinite(point.time) || point.offset > length) {
      throw invalid('Each point of a timeline', 'within the file and no earlier than the last', point)
    }
    previous = point
  }
  if (previous.time === 0 || previous.offset !== length) {
    throw invalid('The last point of a timeline', `the duration, at offset ${length}`, previous)
  }
}

/** Gives the range with an exclusive end. An end past the file stops at its last byte. */
export function resolveRange(range: ByteRange, length: number): { start: number; end: number } {
  checkOptions(range)
  const { start = 0, end = Infinity } = range
  checkInteger('start', start, 0, length)
  if (end !== Infinity) checkInteger('end', end, start)
  return { start, end: Math.min(length, end + 1) }
}

export function checkClientOptions(options: ClientOptions): void {
  checkOptions(options)
  checkSwitches(options, ['memory', 'remember', 'lsd', 'pex', 'portMapping', 'tcp', 'utp'])
  const { dir, stateDir, maxStorage, peerPort, peerHost, maxPeers, encryption, limits, blocklists = [] } = options
  checkFolder('dir', dir)
  checkFolder('stateDir', stateDir)
  if (maxStorage !== undefined) checkInteger('maxStorage', maxStorage, LEAST_STORAGE)
  if (peerPort !== undefined) checkInteger('peerPort', peerPort, 0, 65535)
  if (peerHost !== undefined) checkText('peerHost', peerHost)
  if (maxPeers !== undefined) checkInteger('maxPeers', maxPeers, 1)
  if (encryption !== undefined && !ENCRYPTIONS.includes(encryption)) {
    throw invalid('encryption', 'allow, prefer or require', encryption)
  }
  if (limits !== undefined) checkLimits(limits)
  for (const name of ['activeDownloads', ...SEED_LIMITS] as const)
    if (options[name] !== undefined) checkLimit(name, options[name])
  for (const path of listOf('blocklists', 'a list of paths', blocklists)) checkPath('A blocklist', path)
  checkServers(options)
}

function checkServers({ dht = true, webRtc = true }: ClientOptions): void {
  if (typeof dht !== 'boolean') {
    checkOptions(dht, 'dht, unless true or false,')
    listOf('dht.bootstrap', 'a list of host:port', dht.bootstrap).forEach(checkAddress)
  }
  if (typeof webRtc !== 'boolean') {
    checkOptions(webRtc, 'webRtc, unless true or false,')
    for (const url of listOf('webRtc.iceServers', 'a list of URLs', webRtc.iceServers)) checkText('An ICE server', url)
  }
}

export function checkAddOptions(options: AddOptions): void {
  checkAbortable(options)
  checkSwitches(options, ['allowPaths', 'publicOnly', 'onlyAhead', 'paused', 'readOnly'])
  const { dir, select, order, readAhead, peers = [], trackers = [] } = options
  checkFolder('dir', dir)
  if (select !== undefined) checkSelection(select, Number.MAX_SAFE_INTEGER + 1)
  if (order !== undefined) checkOrder(order)
  if (readAhead !== undefined) checkReadAhead(readAhead)
  listOf('peers', 'a list of host:port', peers).forEach(checkAddress)
  for (const url of listOf('trackers', 'a list of URLs', trackers)) {
    if (typeof url !== 'string' || !URL.canParse(url)) throw invalid('A tracker', 'a URL', url)
  }
}

function checkSwitches<Options>(options: Options, names: readonly (keyof Options & string)[]): void {
  for (const name of names) if (options[name] !== undefined) checkBoolean(name, options[name])
}

function checkFolder(name: string, path: unknown): void {
  if (path !== undefined && (typeof path !== 'string' || path === '')) throw invalid(name, "a folder's path", path)
}

function listOf(name: string, expected: string, value: unknown): readonly unknown[] {
  if (!Array.isArray(value)) throw invalid(name, expected, value)
  return value
}
