import { expect, test } from 'vitest'
import { formatM3u } from '../../src/media/m3u.js'

test('a title cannot add a line to the playlist', () => {
  const title = 'a\r\n#EXTVLCOPT:sout=x\u2028file:///b'
  expect([...formatM3u([{ title, url: 'http://127.0.0.1/a' }])].join('').split(/[\r\n\u2028]/)).toEqual([
    '#EXTM3U',
    '#EXTINF:-1,a\ufffd\ufffd#EXTVLCOPT:sout=x\ufffdfile:///b',
    'http://127.0.0.1/a',
    ''
  ])
})
