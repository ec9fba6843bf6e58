import { describe, expect, test } from 'vitest'
import { parseCommandLine } from '../../src/cli/command-line.js'
import { command } from '../../src/cli/commands/stream.js'
import { addOptions, clientOptions, networkFlags } from '../../src/cli/flags/client-flags.js'
import { BadValue } from '../../src/cli/flags/flag.js'
import * as parse from '../../src/cli/flags/parsers.js'
import { listenOptions, serverOptions } from '../../src/cli/flags/server-flags.js'
import { fileFlags, pipeFlags, playerFlags, removeFlag } from '../../src/cli/stream/flags.js'
import { commonFlags } from '../../src/cli/flags/common-flags.js'
import { GiB, KiB, MiB } from '../../src/common/units.js'

const lineOf = (line: string) => parseCommandLine({ name: 'playhead', summary: '' }, command, line.split(' '))
const settingsOf = (flags: string) => lineOf(`x ${flags}`.trim())?.settings ?? expect.unreachable()

describe('values', () => {
  test.each([
    [parse.size, '64MiB', 64 * MiB],
    [parse.size, '1.5G', 1.5 * GiB],
    [parse.size, '256 kb', 256 * KiB],
    [parse.size, '1000', 1000],
    [parse.rate, '500k', 500 * KiB],
    [parse.rate, '2MB/s', 2 * MiB],
    [parse.rate, '0', 0],
    [parse.rate, 'unlimited', Infinity],
    [parse.duration, '1h30m', 5400],
    [parse.duration, '2min', 120],
    [parse.duration, '7d', 604_800],
    [parse.readAhead, '30s', { seconds: 30 }],
    [parse.readAhead, '2min', { seconds: 120 }],
    [parse.readAhead, '64M', { bytes: 64 * MiB }],
    [parse.hostAndPort, '[::1]:6881', '[::1]:6881']
  ])('%o reads %s', (parser, text, value) => expect(parser(text)).toEqual(value))

  test.each([
    [parse.size, ['', '0', '-1', '1e3', '5x', 'MiB', '9999999999T']],
    [parse.rate, ['', '/s', '2Mbit']],
    [parse.duration, ['', '30', '5ms', 'h']],
    [parse.readAhead, ['30', '2m', '0s']],
    [parse.port, ['65536', '80.5', '0x50', ' ']],
    [parse.hostAndPort, ['host', 'host:0', '::1:6881', 'host:70000']]
  ])('%o refuses %j', (parser, texts) => {
    for (const text of texts) expect(() => parser(text), text).toThrow(BadValue)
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
      ...{ stateDir: '/s', memory: true, maxStorage: 64 * MiB, peerHost: '::1', blocklists: [] },
      ...{ dht: { bootstrap: ['a:1', 'b:2'] }, lsd: false, pex: false, portMapping: false },
      ...{ tcp: false, utp: false, webRtc: false, encryption: 'require', limits: { download: Infinity, upload: 0 } }
    })
    expect(addOptions(settings)).toEqual({ peers: [], order: 'strict', readAhead: { seconds: 30 }, onlyAhead: true })
    expect(serverOptions(settings)).toEqual({
      token: 't',
      cors: ['https://a'],
      trustProxy: ['::1'],
      allowedHosts: ['nas']
    })
  })

  test('leave every way of finding peers on by default', () => {
    const on = { dht: true, lsd: true, pex: true, portMapping: true, tcp: true, utp: true, webRtc: true }
    expect(clientOptions(settingsOf(''))).toMatchObject(on)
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
    expect(listenOptions(settings)).toEqual({ port: 81, host: 'h' })
    expect(addOptions(settings).peers).toEqual(['a:1', 'b:2'])
    expect([settings.get(index), settings.get(subtitles), settings.get(quit)]).toEqual([2, ['/t'], false])
    for (const flag of [all, list, vlc, mpv, removeFlag, commonFlags.quiet]) expect(settings.get(flag)).toBe(true)
  })

  test('end at --', () => {
    expect(lineOf('x --mpv -- --port -h -- y')).toMatchObject({
      operands: ['x'],
      passedArguments: ['--port', '-h', '--', 'y']
    })
  })

  test('come before another source, whose mistakes are named by its own labels', () => {
    const others = { 'peer-port': ['2'], dht: ['off'], connections: ['many'] }
    const settings = settingsOf('--peer-port 1').orElse({
      texts: flag => others[flag.name],
      label: flag => flag.name.toUpperCase()
    })
    expect([settings.get(networkFlags.peerPort), settings.get(networkFlags.dht)]).toEqual([1, false])
    expect(() => settings.get(networkFlags.connections)).toThrow(
      'CONNECTIONS needs a whole number from 1 up, not "many".'
    )
  })
})
