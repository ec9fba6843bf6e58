import { expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'

const play = (name: string, direction: string) => inOwnInternet('../swarm/webtorrent-scenarios.ts', name, direction)

test.each(['from', 'to'])('metadata and a film go %s webtorrent in Node, over TCP', async direction => {
  expect(await play('inNode', direction)).toEqual({ isWhole: true, transports: ['tcp'] })
})

test.each(['from', 'to'])('metadata and a film go %s webtorrent in Chromium, over WebRTC', async direction => {
  expect(await play('inChromium', direction)).toEqual({ isWhole: true, transports: ['webrtc'] })
})
