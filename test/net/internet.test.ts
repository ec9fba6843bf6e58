import { expect, test } from 'vitest'
import { inOwnInternet } from '../support/internet.js'

const play = (name: string, ...args: unknown[]) => inOwnInternet('../net/scenarios.ts', name, ...args)

test('names are looked up while others hang, as the system would find them, and only once', async () => {
  const { found, again, silent, asked } = await play('names')
  expect(found).toEqual({
    'Both.test.': ['198.18.0.3', '2001:db8:1::3', '198.18.0.4'],
    'listed.test': ['198.18.0.2'],
    'blocked.test': 'ENODATA',
    'pinned.test': 'ENOTFOUND',
    'v4-only-answers.test': ['198.18.0.5'],
    'nas.local': ['198.18.0.6'],
    nas: ['198.18.0.7'],
    'nas.office': ['198.18.0.8'],
    'app.localhost': ['127.0.0.1', '::1']
  })
  expect(again).toEqual(['198.18.0.4', '198.18.0.3'])
  expect(asked.sort()).toEqual(['A both.test', 'AAAA both.test'])
  expect(silent).toEqual(['ABORTED'])
})

test('a download is done before six dead tracker names have timed out, and the command ends', async () => {
  expect(await play('deadTrackerNames')).toEqual({
    states: [...Array(6).fill('announcing'), 'working'],
    code: 0,
    signal: null
  })
})

test("every usable address of a DHT router's name is tried", async () => {
  expect(await play('dhtRouterByName')).toBe(1)
})

test.each(['http', 'udp'])('a tracker is asked over both IPv4 and IPv6, by %s', async scheme => {
  expect(await play('dualStackTracker', scheme)).toMatchObject([{ state: 'working', peers: 2 }])
})

test('a seed after 199 silent addresses is reached before any of those has timed out', async () => {
  expect(await play('silentAddresses', 199)).toMatchObject({ known: 200, failed: 0 })
})

test('with more silent addresses than may be dialled at once, the oldest dials make way', async () => {
  const { known, dialling, failed } = await play('silentAddresses', 399)
  expect(known).toBe(400)
  expect(dialling).toBeLessThanOrEqual(256)
  expect(failed).toBeGreaterThan(0)
})

test.each(['lost', 'stays'])('a download goes on over the cable when the Wi-Fi is %s', async wifi => {
  const cable = ['update', 'completed', 'stopped'].map(event => `${event} from 198.51.100.6`)
  expect(await play('movingToCable', wifi)).toEqual({
    code: 0,
    isWhole: true,
    announces: ['started from 198.51.100.2', ...cable],
    peerIds: 1
  })
})

test('a dead magnet gets a verdict in the library, the API and the terminal, and --timeout gives up', async () => {
  const { nobody, noNames, noUdp, command, api } = await play('verdicts')
  expect(nobody).toEqual({
    cause: 'torrent',
    message: 'The likely cause is the torrent: nobody has it.',
    findings: [
      'Trackers: 2 asked, 1 answered, 1 with a name that does not exist',
      'DHT: it answered',
      'Peers: none found'
    ]
  })
  expect(noNames).toMatchObject({ cause: 'network', message: expect.stringContaining('no name resolves') })
  expect(noUdp).toMatchObject({ cause: 'network', message: expect.stringContaining('no UDP comes back') })
  expect(api).toMatchObject({ cause: 'torrent', message: nobody.message })
  expect(command).toMatchObject({ code: 3, stdout: '' })
  expect(command.stderr).toMatch(/still looking\. The likely cause is the torrent[^]*Gave up after 23 s/)
})
