import { expect, test } from 'vitest'
import { parseAnnounce } from '../../src/swarm/discovery/lsd.js'

test('reads headers in any order and case, with several hashes', () => {
  const text = 'BT-SEARCH * HTTP/1.1\r\ninfohash: AB\r\nPORT:4444\nHost: 239.192.152.143:6771\r\nInfohash: cd\r\n\r\n'
  expect(parseAnnounce(text)).toEqual({ port: 4444, infoHashes: ['ab', 'cd'], cookie: undefined })
})

test.each(['', 'BT-SEARCH * HTTP/1.1', 'NOTIFY * HTTP/1.1\r\nPort: 1\r\nInfohash: ab'])('finds nothing in %j', text => {
  expect(parseAnnounce(text).infoHashes).toEqual([])
})
