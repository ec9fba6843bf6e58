// Sets that refuse commands in ways that gmediarender does not.
import http from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { connect } from '../../../src/adapters/dlna/renderer.js'
import { LocalNetwork } from '../../../src/net/local/local-network.js'
import { onCleanup } from '../../support/cleanup.js'
import { listen } from '../../support/ports.js'

const OFFER = {
  film: {
    torrent: { infoHash: 'a'.repeat(40) },
    file: { index: 0, name: 'a.mkv', path: 'a.mkv', length: 1 },
    handle: { subtitles: { tracksOf: () => [] } }
  }
}

/** Each action meets its `faults` in turn, and then succeeds. The set is always in the one `state`. */
async function connectTo(state: string, faults: Record<string, number[]>) {
  const commands: string[] = []
  const server = http.createServer(async (request, response) => {
    await text(request)
    const [, action] = /#(\w+)/.exec(request.headers.soapaction)
    if (!action.startsWith('Get')) commands.push(action)
    const code = faults[action]?.shift()
    const body = code
      ? `<Fault><UPnPError><errorCode>${code}</errorCode></UPnPError></Fault>`
      : `<Response><CurrentTransportState>${state}</CurrentTransportState></Response>`
    response.writeHead(code ? 500 : 200).end(`<Envelope><Body>${body}</Body></Envelope>`)
  })
  const control = new URL(`http://127.0.0.1:${await listen(server)}/`)
  const transport = { device: 'Set', network: new LocalNetwork('lo', '127.0.0.1/8'), type: 'AVTransport', control }
  const connection = await connect(transport, undefined, new AbortController().signal, expect.unreachable)
  onCleanup(() => connection.close())
  return { connection, commands }
}

test.each([
  ['starts by itself', 'PLAYING', { Play: [701, 701] }, 'Stop SetAVTransportURI Play'],
  ['is opening the film', 'TRANSITIONING', { Play: [701, 501] }, 'Stop SetAVTransportURI Play Play Play'],
  ['is leaving the last', 'STOPPED', { SetAVTransportURI: [705] }, 'Stop SetAVTransportURI SetAVTransportURI Play']
])('a set that %s takes the film', async (_, state, faults, expected) => {
  const { connection, commands } = await connectTo(state, faults)
  await connection.load(OFFER)
  expect(commands.join(' ')).toBe(expected)
})

test('a pause that has happened already is no failure, and a seek waits for a busy set', async () => {
  const { connection, commands } = await connectTo('PAUSED_PLAYBACK', { Pause: [701], Seek: [701] })
  await connection.setPaused(true)
  await connection.seek(5)
  expect(commands).toEqual(['Pause', 'Seek', 'Seek'])
})

test('a format that is refused is not offered again', async () => {
  const { connection } = await connectTo('STOPPED', { Play: [704] })
  await expect(connection.load(OFFER)).rejects.toThrow('Set refused to play: it does not play that format')
})

test('a refusal that goes on is reported', { tags: 'slow' }, async () => {
  const { connection } = await connectTo('PLAYING', { Pause: Array(20).fill(701) })
  await expect(connection.setPaused(true)).rejects.toThrow('it cannot do that just now')
})
