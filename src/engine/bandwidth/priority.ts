import type { TorrentPriority } from '../../common/limits.js'
import type { Allowance } from '../../scheduler/index.js'
import { DownloadLimit } from './download-limit.js'
import { RequestWindow } from './request-window.js'
import { highest, Risk } from './risk.js'

const EXPECTED_MS = 10_000
const CLEARING_MS = 250

/** What is asked of each torrent. */
export interface BandwidthUser {
  risk(now: number): Risk
  /** How often its viewers have started or jumped. */
  seeks(): number
  openRequests(): number
  /** Bytes so far. */
  downloaded(): number
  /** Cancels its requests that have no deadline. */
  giveWay(): void
  keepQueuesShort(): void
  /** The others have given way, so its peers are faster than they have been. */
  resetRateEstimates(): void
}

/** One torrent's use of the line. Each round of planning begins with `allowance` and ends with `spend`. */
export interface BandwidthShare {
  /** Whether a viewer of this torrent waits, or soon may. */
  readonly isAtRisk: () => boolean
  /** Whether its last round was cut short for another torrent's viewer. */
  readonly isGivingWay: () => boolean
  /** Bytes a second: the lower of its own limit and the client's. */
  readonly limit: () => number
  /** Its own limit, and its rank under the client's. */
  set(bytesPerSecond: number, priority: TorrentPriority, now: number): void
  allowance(now: number): Allowance
  spend(blocks: number): void
  /** When to plan again after a round that wanted more than its allowance. */
  retryAt(now: number): number
  leave(): void
}

interface Member {
  readonly user: BandwidthUser
  readonly limit: DownloadLimit
  priority: TorrentPriority
  risk: Risk
  /** Its count of seeks when the others last gave way to it, if it has been at risk ever since. */
  prioritisedAt: number | undefined
  /** When the blocks that the others could not cancel will have come. */
  clearAt: number
  downloaded: number
  /** The blocks without a deadline that the window and the download limits still allow in this round. */
  left: { window: number; limit: number }
}

/**
 * Shares the user's line between torrents, so that the film being watched comes first.
 *
 * Requests with a deadline are held only to the download limits. While someone watches, the rest are also held to a
 * window, and those of other torrents are cancelled when a viewer begins to wait.
 */
export class BandwidthPriority {
  readonly limit = new DownloadLimit()
  readonly #window = new RequestWindow()
  readonly #members = new Set<Member>()
  readonly #watched = new Set<Member>()
  /** The torrents that have wanted blocks in the window's current period, and in the one before. */
  #busy = { now: new Set<Member>(), before: new Set<Member>() }
  #wasReached = false
  /** 0 while no viewer is expected. */
  #expectedUntil = 0

  join(user: BandwidthUser): BandwidthShare {
    const left = { window: Infinity, limit: Infinity }
    const limit = new DownloadLimit()
    const member: Member = {
      user,
      limit,
      priority: 'normal',
      risk: Risk.none,
      prioritisedAt: undefined,
      clearAt: Infinity,
      downloaded: 0,
      left
    }
    this.#members.add(member)
    return {
      isAtRisk: () => member.risk >= Risk.lowBuffer,
      isGivingWay: () => left.window <= 0,
      limit: () => Math.min(limit.bytesPerSecond, this.limit.bytesPerSecond),
      set: (bytesPerSecond, priority, now) => {
        limit.set(bytesPerSecond, now)
        member.priority = priority
      },
      allowance: now => this.#allowance(member, now),
      spend: blocks => this.#spend(member, blocks),
      retryAt: now => this.#retryAt(member, now),
      leave: () => {
        for (const members of [this.#members, this.#watched, ...Object.values(this.#busy)]) members.delete(member)
      }
    }
  }

  /** A torrent has been added. It may be about to be watched, and its handshakes should not wait in a full modem. */
  expectViewer(now: number): void {
    if (this.#busy.before.size === 0 || now > this.#window.reviewAt + EXPECTED_MS) return
    this.#expectedUntil = now + EXPECTED_MS
    this.#window.shorten(this.#busy.before.size)
  }

  get #risk(): Risk {
    return highest([this.#expectedUntil > 0 ? Risk.seek : Risk.none, ...[...this.#watched].map(({ risk }) => risk)])
  }

  #allowance(member: Member, now: number): Allowance {
    const { user, left } = member
    const downloaded = user.downloaded()
    this.#window.record(downloaded - member.downloaded)
    member.downloaded = downloaded
    this.#assess(member, now)
    if (now >= this.#window.reviewAt) this.#review(now)
    if (now >= member.clearAt) {
      member.clearAt = Infinity
      user.resetRateEstimates()
    }

    const givesWay = this.#givesWay(member)
    if (givesWay && member.risk === Risk.seek) user.keepQueuesShort()
    const [own, shared] = [member.limit.allowance(now), this.limit.allowance(now, member.priority)]
    left.limit = Math.min(own.background, shared.background)
    left.window = givesWay ? this.#window.size - user.openRequests() : Infinity
    return { total: Math.min(own.total, shared.total), background: Math.min(left.limit, left.window) }
  }

  #spend(member: Member, blocks: number): void {
    this.limit.spend(blocks)
    member.limit.spend(blocks)
    member.left.limit -= blocks
    member.left.window -= blocks
    if (blocks > 0) this.#busy.now.add(member)
  }

  #retryAt(member: Member, now: number): number {
    const byLimit = member.left.limit > 0 ? Infinity : Math.max(member.limit.retryAt(now), this.limit.retryAt(now))
    if (member.left.window > 0) return byLimit
    this.#busy.now.add(member)
    this.#wasReached = true
    return Math.min(byLimit, this.#window.reviewAt)
  }

  /** A film that is well buffered is one download among the others, if there are any. */
  #givesWay(member: Member): boolean {
    if (member.risk >= Risk.lowBuffer || (this.#watched.size === 0 && this.#expectedUntil === 0)) return false
    const { before } = this.#busy
    return member.risk < this.#risk || before.size > Number(before.has(member))
  }

  #assess(member: Member, now: number): void {
    member.risk = this.#members.size > 1 ? member.user.risk(now) : Risk.none
    if (member.risk === Risk.none) this.#watched.delete(member)
    else this.#watched.add(member)
    if (member.risk < Risk.lowBuffer) member.prioritisedAt = undefined
    // A film with a slow swarm waits at every piece, and closing the window each time would starve the others.
    if (member.risk < Risk.waiting || member.prioritisedAt === member.user.seeks()) return
    member.prioritisedAt = member.user.seeks()
    this.#window.close(now)
    const others = [...this.#members].filter(other => this.#givesWay(other) && other.user.openRequests() > 0)
    for (const { user } of others) user.giveWay()
    if (others.length > 0) member.clearAt = now + CLEARING_MS
  }

  #review(now: number): void {
    if (now >= this.#expectedUntil) this.#expectedUntil = 0
    for (const member of this.#watched) this.#assess(member, now)
    this.#window.review(this.#risk, this.#busy.now.size, this.#wasReached, now)
    this.#busy = { now: new Set(), before: this.#busy.now }
    this.#wasReached = false
  }
}
