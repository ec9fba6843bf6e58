import { readFile } from 'node:fs/promises'
import { isIPv6 } from 'node:net'
import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import { PlayheadError, systemCode } from '../common/errors.js'
import { isWebUrl } from '../common/links.js'
import { printable } from '../common/printable.js'
import { MiB } from '../common/units.js'
import { ipv6Digits, usualSpelling } from '../net/address.js'
import { reasonOf } from '../net/failure.js'
import { type BlocklistDownloads, downloadList } from './blocklist-download.js'

const MAX_LIST_LENGTH = 256 * MiB
const SAMPLE_LENGTH = MiB
const IPV4 = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/
const IPV4_RANGE =
  /(?:^|[\s:,])((?:\d{1,3}\.){3}\d{1,3})\s*[-,]\s*((?:\d{1,3}\.){3}\d{1,3})(?:\s*,\s*(\d+)\s*(?:,.*)?)?$/
const IPV6_RANGE = /^(?:.*?[^\da-f:.].*?:)??\s*([\da-f:.]+)\s*-\s*([\da-f:.]+)(?:\s*,\s*(\d+)\s*(?:,.*)?)?$/i
const CIDR = /^([\da-f:.]+)(?:\/(\d{1,3}))?$/i
const COMMENT_LINE = /^(?:$|#|;|\/\/)/
const TRAILING_COMMENT = /\s*[#;].*$/
/** In a DAT list, a level from here up means "allowed". */
const ALLOWED_LEVEL = 128
/** IPv4 addresses are numbered as in `::ffff:0:0/96`, so that one table serves both families. */
const IPV4_BASE = 0xffffn << 32n

type Range = [first: bigint, last: bigint]
type Warn = (error: PlayheadError) => void

/** Addresses that we neither dial nor answer. node:net's BlockList would test its rules one by one. */
export class Blocklist {
  readonly #firsts: bigint[] = []
  readonly #lasts: bigint[] = []

  private constructor(ranges: Range[]) {
    for (const [first, last] of ranges.sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))) {
      const reach = this.#lasts.at(-1) ?? -2n
      if (first > reach + 1n) {
        this.#firsts.push(first)
        this.#lasts.push(last)
      } else if (last > reach) this.#lasts[this.#lasts.length - 1] = last
    }
  }

  /** Reads P2P, DAT and CIDR lists, plain or gzipped, from paths and URLs. */
  static async read(sources: readonly string[], warn: Warn, downloads?: BlocklistDownloads): Promise<Blocklist> {
    const parse = (bytes: Buffer, name: string): Range[] => parseAnswer(textOf(bytes), name, warn)
    const reading = sources.map(async source =>
      downloads && isWebUrl(source)
        ? downloadList(source, downloads, { maxLength: MAX_LIST_LENGTH, parse, warn })
        : parseList(await readText(source), printable(source), warn)
    )
    return new Blocklist((await Promise.all(reading)).flat())
  }

  has(host: string): boolean {
    const address = toNumber(host.replace(/%.*/, ''))
    if (address === undefined) return false
    let low = 0
    for (let high = this.#firsts.length; low < high;) {
      const middle = (low + high) >> 1
      if ((this.#firsts[middle] ?? 0n) <= address) low = middle + 1
      else high = middle
    }
    return address <= (this.#lasts[low - 1] ?? -1n)
  }
}

async function readText(path: string): Promise<string> {
  try {
    let bytes = await readFile(path)
    if (bytes[0] === 0x1f && bytes[1] === 0x8b)
      bytes = await promisify(gunzip)(bytes, { maxOutputLength: MAX_LIST_LENGTH })
    return textOf(bytes)
  } catch (cause) {
    const reason =
      { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[systemCode(cause) ?? ''] ?? reasonOf(cause)
    const message = `Cannot read the blocklist ${printable(path)} (${reason}); check the file.`
    throw new PlayheadError('INVALID_BLOCKLIST', message, { cause })
  }
}

function textOf(bytes: Buffer): string {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') throw new Error('it is a zip archive, which must be unpacked')
  // Only the addresses matter, and they are ASCII. This reads UTF-16 and any code page, with a BOM or without.
  return bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/[\x80-\xff]/g, ' ')
}

/** An error page may show the visitor's address on a line of its own, and must not replace a good list. */
function parseAnswer(text: string, name: string, warn: Warn): Range[] {
  if (/^\s*<[!?a-z]/i.test(text)) throw new Error('it sent a web page')
  const lines = text.slice(0, SAMPLE_LENGTH).split(/\r\n?|\n/)
  const meant = lines.map(line => line.trim()).filter(line => !COMMENT_LINE.test(line))
  if (2 * meant.filter(line => /\d[.:]+\d/.test(line)).length <= meant.length) throw new Error('it sent no list')
  return parseList(text, name, warn)
}

function parseList(text: string, name: string, warn: Warn): Range[] {
  const ranges: Range[] = []
  const unreadable: number[] = []
  let understood = 0
  for (const [index, untrimmed] of text.split(/\r\n?|\n/).entries()) {
    const line = untrimmed.trim()
    if (COMMENT_LINE.test(line)) continue
    // A P2P label may itself hold a # or a semicolon.
    const range = parseLine(line) ?? parseLine(line.replace(TRAILING_COMMENT, ''))
    if (range === undefined) unreadable.push(index + 1)
    else understood++
    if (Array.isArray(range)) ranges.push(range)
  }
  if (understood === 0) {
    const message = `The blocklist ${name} holds no addresses; it should be a P2P, DAT or CIDR list.`
    throw new PlayheadError('INVALID_BLOCKLIST', message)
  }
  if (unreadable[0] !== undefined) {
    const lines = `line ${unreadable[0]}${unreadable.length > 1 ? ` and ${unreadable.length - 1} more` : ''}`
    warn(new PlayheadError('INVALID_BLOCKLIST', `Skipped ${lines} of the blocklist ${name}: not a range of addresses.`))
  }
  return ranges
}

function parseLine(line: string): Range | 'allowed' | undefined {
  if (line.length > 1000) return undefined
  const [, from, to, level] = IPV4_RANGE.exec(line) ?? (line.includes('-') ? IPV6_RANGE.exec(line) : null) ?? []
  if (from === undefined || to === undefined) return parseCidr(line)
  const first = toNumber(from)
  const last = toNumber(to)
  if (first === undefined || last === undefined || first > last) return undefined
  if (from.includes(':') !== to.includes(':')) return undefined
  return Number(level) >= ALLOWED_LEVEL ? 'allowed' : [first, last]
}

function parseCidr(line: string): Range | undefined {
  const [, host = '', prefix] = CIDR.exec(line) ?? []
  const address = toNumber(host)
  const freeBits = prefix === undefined ? 0 : (host.includes(':') ? 128 : 32) - Number(prefix)
  if (address === undefined || freeBits < 0) return undefined
  const mask = (1n << BigInt(freeBits)) - 1n
  return [address & ~mask, address | mask]
}

/** DAT lists pad with zeros, as in 001.002.003.004, and mean decimal. */
function toNumber(text: string): bigint | undefined {
  const host = text.includes(':') ? usualSpelling(text) : text
  const octets = IPV4.exec(host)?.slice(1).map(Number)
  if (octets) {
    return octets.every(octet => octet < 256)
      ? IPV4_BASE + BigInt(octets.reduce((sum, octet) => sum * 256 + octet))
      : undefined
  }
  if (!isIPv6(host) || host.includes('.')) return undefined
  return BigInt(`0x${ipv6Digits(host)}`)
}
