import { expect, test, vi } from 'vitest'
import { formatSchedule, isWithin, parseSchedule } from '../../src/common/schedule.js'
import { BandwidthPriority } from '../../src/engine/bandwidth/priority.js'
import { Throttle, TorrentThrottle } from '../../src/swarm/upload/throttle.js'
import { onCleanup } from '../support/cleanup.js'
import { quietClient } from '../support/client.js'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const BLOCK = 16_384

function useClock(...toFake) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', ...toFake] })
  onCleanup(() => void vi.useRealTimers())
}

/** Bytes a second for each of the torrents, which always want more, under one limit for all. */
const RATES_UNDER = {
  downloads(limit, torrents) {
    const bandwidth = new BandwidthPriority()
    bandwidth.limit.set(limit, 0)
    const members = torrents.map(([own, priority]) => {
      const share = bandwidth.join({ risk: () => 0, downloaded: () => 0 })
      share.set(own, priority, 0)
      return { share, at: 0, bytes: 0 }
    })
    for (let next; (next = members.reduce((a, b) => (b.at < a.at ? b : a))).at < 20_000;) {
      const blocks = Math.max(0, next.share.allowance(next.at).background)
      next.share.spend(blocks)
      next.bytes += blocks * BLOCK
      next.at = next.share.retryAt(next.at)
    }
    return members.map(({ bytes }) => bytes / 20)
  },

  uploads(limit, torrents) {
    useClock('performance')
    const shared = new Throttle(limit)
    const sent = torrents.map(() => 0)
    for (const [place, [own, priority]] of torrents.entries()) {
      const throttle = Object.assign(new TorrentThrottle(shared), { priority })
      throttle.setLimit(own)
      const proceed = () => ((sent[place] += BLOCK), setTimeout(() => throttle.take(BLOCK, proceed), 1))
      throttle.take(BLOCK, proceed)
    }
    vi.advanceTimersByTime(20_000)
    return sent.map(bytes => bytes / 20)
  }
}

test.each(Object.entries(RATES_UNDER))(
  "%s keep to a torrent's own limit, and go by priority under the client's",
  (_, ratesUnder) => {
    for (const limit of [100_000, 2_000_000]) {
      const shares = (...torrents) => ratesUnder(limit, torrents).map(rate => rate / limit)
      const near = (...all) => all.map(share => expect.closeTo(share, 1))
      expect(shares([limit / 4, 'high'], [Infinity, 'low'], [0, 'high'])).toEqual([...near(0.25, 0.75), 0])
      for (const [lower, higher] of [
        ['normal', 'high'],
        ['low', 'normal']
      ]) {
        const [less, more] = shares([Infinity, lower], [Infinity, higher])
        expect([less + more, more > 4 * less]).toEqual([...near(1), true])
      }
    }
  }
)

test('a limit of 0 for one torrent holds back only that one, in each direction, and outlasts a restart', async () => {
  const contents = [1, 2, 3].map(seed => makeTorrent(seededBytes(50_000, seed), { name: `film ${seed}` }))
  const folders = { dir: tempDir(), stateDir: tempDir(), remember: true }
  const first = quietClient(folders)
  for (const content of contents) await first.add(content.torrentFile(), { dir: await content.onDisk() })
  first.torrents[0].setSpeedLimits({ uploadLimit: 0 })
  first.torrents[0].setBandwidthPriority('high')
  await first.torrents[0].saved()
  await first.close()
  const seeder = quietClient(folders)
  await Promise.all((await seeder.restore()).map(torrent => torrent.ready()))
  const held = seeder.get(contents[0].infoHash)
  expect(held.bandwidthPriority).toBe('high')

  const leecher = quietClient()
  const [notSent, notAsked, free] = await Promise.all(contents.map(content => leecher.add(content.torrentFile())))
  notAsked.setSpeedLimits({ downloadLimit: 0 })
  const address = `127.0.0.1:${seeder.stats().peerPort}`
  for (const torrent of [notSent, notAsked]) torrent.addPeer(address)
  await until(() => notSent.stats().peers.length + notAsked.stats().peers.length === 2)
  free.addPeer(address)
  await free.done()
  expect([notSent.stats().downloaded, notAsked.stats().downloaded]).toEqual([0, 0])
  held.setSpeedLimits({ uploadLimit: 1e6 })
  notAsked.setSpeedLimits({ downloadLimit: Infinity })
  await Promise.all([notSent.done(), notAsked.done()])
})

test('a schedule is read as people write it, and a night belongs to the day on which it begins', () => {
  const tidied = text => parseSchedule(text) && formatSchedule(parseSchedule(text))
  expect(['Mon-Wed, sat 9:00 - 17:30', 'fri-mon 22:00-24:00', '23:00-07:00'].map(tidied)).toEqual([
    'mon,tue,wed,sat 09:00-17:30',
    'sun,mon,fri,sat 22:00-00:00',
    '23:00-07:00'
  ])
  for (const text of ['mon', '9-17', '09:60-10:00', '09:00-24:01', 'mo 09:00-10:00', 'mon, 09:00-10:00'])
    expect(tidied(text), text).toBeUndefined()
  // The 6th is a Saturday.
  const times = ['06T06:59', '06T22:59', '06T23:00', '07T06:59', '07T07:00', '07T23:00']
  const within = times.map(time => isWithin(parseSchedule('sat 23:00-07:00'), new Date(`2024-01-${time}`)))
  expect(within).toEqual([false, false, true, true, false, false])
})

test('the alternative limits follow their schedule, and a choice by hand lasts until its next change', async () => {
  const content = makeTorrent(seededBytes(50_000))
  const seeder = quietClient()
  await seeder.add(content.torrentFile(), { dir: await content.onDisk() })
  const options = { stateDir: tempDir(), remember: true, altSchedule: '09:00-17:00', altDownloadLimit: 0 }
  useClock('Date')
  vi.setSystemTime(new Date('2024-01-08T08:58:30'))
  let client = quietClient(options)
  let settings = await client.settings()
  const isOnAfter = (minutes: number) => (vi.advanceTimersByTime(minutes * 60_000), settings.get('altSpeed').value)
  expect([isOnAfter(1), isOnAfter(1)]).toEqual([false, true])
  await settings.change({ altSpeed: false })
  await client.close()
  client = quietClient(options)
  settings = await client.settings()
  expect([isOnAfter(60), isOnAfter(8 * 60), isOnAfter(15 * 60)]).toEqual([false, false, true])

  vi.useRealTimers()
  const torrent = await client.add(content.torrentFile(), { peers: [`127.0.0.1:${seeder.stats().peerPort}`] })
  await until(() => torrent.stats().peers.some(peer => !peer.choking))
  expect([torrent.stats().downloaded, client.limits.download]).toEqual([0, Infinity])
  await settings.change({ altSchedule: '' })
  await torrent.done()
})
