import { describe, expect, test } from 'vitest'
import { parseCommandLine } from '../../src/cli/command-line.js'
import { command } from '../../src/cli/commands/stream.js'
import { UsageError } from '../../src/cli/errors.js'
import { clientOptions, Settings } from '../../src/cli/settings/settings.js'
import { fileFlags, pipeFlags, playerFlags, removeFlag } from '../../src/cli/stream/flags.js'
import * as kind from '../../src/common/kinds.js'
import { readAhead } from '../../src/common/settings.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'
import { value } from '../../src/settings/entry.js'
import { SETTINGS } from '../../src/settings/table.js'

const lineOf = (line: string) => parseCommandLine({ name: 'playhead', summary: '' }, command, line.split(' '))
const settingsOf = (flags: string) => lineOf(`x ${flags}`.trim())?.settings ?? expect.unreachable()

const typed = (of, text) =>
  new Settings(new Map([['x', { label: '--x', texts: [text] }]])).get(value('--x <x>', '', of))

describe('values', () => {
  test.each([
    [kind.size('1'), '64MiB', 64 * MiB],
    [kind.size('1'), '1.5G', 1.5 * GiB],
    [kind.size('1'), '256 kb', 256 * KiB],
    [kind.size('1'), '1000', 1000],
    [kind.rate, '500k', 500 * KiB],
    [kind.rate, '2MB/s', 2 * MiB],
    [kind.rate, '0', 0],
    [kind.rate, 'unlimited', Infinity],
    [kind.duration, '1h30m', 5400],
    [kind.duration, '2min', 120],
    [kind.duration, '7d', 604_800],
    [readAhead, '30s', { seconds: 30 }],
    [readAhead, '2min', { seconds: 120 }],
    [readAhead, '64M', { bytes: 64 * MiB }],
    [kind.hostAndPort, '[::1]:6881', '[::1]:6881']
  ])('reads text %#', (of, text, meant) => expect(typed(of, text)).toEqual(meant))

  test.each([
    [kind.size('1'), ['', '0', '-1', '1e3', '5x', 'MiB', '9999999999T']],
    [kind.rate, ['', '/s', '2Mbit']],
    [kind.duration, ['', '30', '5ms', 'h']],
    [readAhead, ['30', '2m', '0s']],
    [kind.port, ['65536', '80.5', '0x50', ' ']],
    [kind.hostAndPort, ['host', 'host:0', '::1:6881', 'host:70000', 'me@host:1']]
  ])('refuses texts %#', (of, texts) => {
    for (const text of texts) expect(() => typed(of, text), text).toThrow(UsageError)
  })

  test.each([
    ['0-999', { first: 0, last: 999 }],
    ['0-0', { first: 0, last: 0 }],
    ['1G-', { first: GiB, last: Infinity }],
    ['-64k', { suffix: 64 * KiB }]
  ])('--range %s', (text, part) => expect(settingsOf(`--range ${text}`).get(pipeFlags.range)).toEqual(part))
})

describe('flags', () => {
  test('become the options of the client, the torrent and the server', () => {
    const settings = settingsOf(
      '--state-dir /s --memory --max-storage 64M --peer-host ::1 --dht-bootstrap a:1 --dht-bootstrap b:2 ' +
        '--no-lsd --no-pex --no-port-mapping --no-tcp --no-utp --no-webrtc --encryption require --upload-limit 0 ' +
        '--order strict --read-ahead 30s --only-ahead --token t --cors https://a --trust-proxy ::1 --allow-host nas'
    )
    expect(clientOptions(settings)).toEqual({
      ...{ stateDir: '/s', memory: true, maxStorage: 64 * MiB, peerHost: '::1' },
      ...{ dht: { bootstrap: ['a:1', 'b:2'] }, lsd: false, pex: false, portMapping: false },
      ...{ tcp: false, utp: false, webRtc: false, encryption: 'require', limits: { upload: 0 } }
    })
    expect(settings.options('torrent')).toEqual({ order: 'strict', readAhead: { seconds: 30 }, onlyAhead: true })
    expect(settings.options('server')).toEqual({
      token: 't',
      cors: ['https://a'],
      trustProxy: ['::1'],
      allowedHosts: ['nas']
    })
  })

  test('leave every way of finding peers on by default', () => {
    const { dht, ...rest } = clientOptions(settingsOf(''))
    expect([dht, rest]).toEqual([true, { limits: {} }])
    for (const name of ['lsd', 'pex', 'portMapping', 'tcp', 'utp', 'webRtc'])
      expect(settingsOf('').get(SETTINGS[name]), name).toBe(true)
  })

  test.each([
    '--index 2 --all --list --path /d --port 81 --hostname h --connections 9 --peer a:1 --peer b:2 --peer-port 7 ' +
      '--blocklist /b --subtitles /t --remove --no-quit --quiet --vlc --mpv --not-on-top',
    '-i 2 -al -f /d -p81 --hostname=h -c 9 -e a:1 -e b:2 -x 7 -b /b -t /t -rnq -v -k -d'
  ])("include peerflix's: %s", line => {
    const settings = settingsOf(line)
    const { all, list, index } = fileFlags
    const { vlc, mpv, subtitles, quit } = playerFlags
    expect(clientOptions(settings)).toMatchObject({ dir: '/d', maxPeers: 9, peerPort: 7, blocklists: ['/b'] })
    expect(settings.options('listen')).toEqual({ port: 81, host: 'h' })
    expect(settings.options('torrent').peers).toEqual(['a:1', 'b:2'])
    expect([settings.get(index), settings.get(subtitles), settings.get(quit)]).toEqual([2, ['/t'], false])
    for (const flag of [all, list, vlc, mpv, removeFlag, SETTINGS.quiet]) expect(settings.get(flag)).toBe(true)
  })

  test('end at --', () => {
    expect(lineOf('x --mpv -- --port -h -- y')).toMatchObject({
      operands: ['x'],
      passedArguments: ['--port', '-h', '--', 'y']
    })
  })

  test('come before another source, whose mistakes are named by its own labels', () => {
    const others = Object.entries({ 'peer-port': '2', dht: 'off', connections: 'many' })
    const settings = settingsOf('--peer-port 1').orElse(
      new Map(others.map(([name, text]) => [name, { label: name.toUpperCase(), texts: [text] }]))
    )
    expect([settings.get(SETTINGS.peerPort), settings.get(SETTINGS.dht)]).toEqual([1, false])
    expect(() => settings.get(SETTINGS.maxPeers)).toThrow('CONNECTIONS needs a whole number from 1 up, not "many".')
  })
})
