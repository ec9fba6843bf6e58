import fs from 'node:fs'
import { expect, test } from 'vitest'
import * as z from 'zod'
import { generateFilm } from '../support/films.js'
import { ask, listenToEvents, serveTorrent } from '../support/http.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

const operationsOf = document =>
  Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ path, method: method.toUpperCase(), ...operation }))
  )

/** Reads the document's JSON Schema back, closed to any field that it does not name. */
function validatorOf(document, schema) {
  const text = JSON.stringify({ ...schema, $defs: document.components.schemas }).replaceAll(
    'components/schemas',
    '$defs'
  )
  return z.fromJSONSchema(
    JSON.parse(text, (_, value) => (value?.properties ? { ...value, additionalProperties: false } : value))
  )
}

test('every operation takes and gives what the document says', async () => {
  const film = fs.readFileSync(await generateFilm({ container: 'mp4', duration: 10 }))
  const content = makeTorrent({ 'E01.mp4': film, 'E01.en.srt': 'text', 'E02.mp4': film })
  const connection = {
    playsVideo: true,
    load() {},
    seek() {},
    stop() {},
    close() {},
    status: async () => ({ state: 'playing' })
  }
  const renderer = { id: 'uuid:1', name: 'Set', address: '192.168.1.2', connect: () => connection }
  const { root, url, swarm, server, client } = await serveTorrent(content)
  const set = () => ({ searchNetwork: (_network, _signal, found) => found(renderer) })
  server.app.castScope = { kinds: { set }, networks: { only: ['lo'] } }
  await ask(url)
  fs.writeFileSync(`${client.dir}/own.txt`, 'text')
  const { json: document } = await ask(`${root}api/openapi.json`)

  const bodies = {
    importTorrent: { source: `magnet:?xt=urn:btih:${'1'.repeat(40)}`, dir: 'tv', dryRun: true },
    changeLimits: { upload: 1000, download: null },
    changeSettings: { seedRatio: 100, seedTime: null, activeDownloads: 'default' },
    addTorrent: { source: makeTorrent({ other: 'other' }).magnet(), readAhead: { seconds: 5 } },
    createTorrent: { path: 'own.txt' },
    editTrackers: { add: [`${swarm.trackerUrl}?a`] },
    editEveryTorrentsTrackers: { replace: { from: '?a', to: '?b' } },
    changeTorrent: { select: [0] },
    changeTorrents: { infoHashes: [content.infoHash], addLabels: ['tv'] },
    removeTorrents: { infoHashes: ['0'.repeat(40)] },
    addPeer: { address: swarm.addresses[0] },
    setLocation: { folder: 'moved' },
    changeFile: { priority: 5 },
    startCast: { renderer: renderer.id, infoHash: content.infoHash, fileIndex: 0 },
    changeCast: { position: 5 },
    prefetch: { end: 10 },
    prefetchSeek: { time: 5 },
    changePosition: { time: 6, duration: 10 },
    changePiece: { deadline: 10 }
  }
  const isLast = operation => Number(operation.operationId === 'removeTorrent')
  for (const operation of operationsOf(document).sort((a, b) => isLast(a) - isLast(b))) {
    const { operationId, method, path, requestBody, responses } = operation
    const target = document.servers[0].url + path.replace('{infoHash}', content.infoHash).replace(/\{\w+\}/, '0')

    if (operationId === 'listen') {
      const { events, named } = await listenToEvents(`${target}?torrent=${content.infoHash}`)
      await until(() => named('pieces').length > 0)
      const { properties } = document.components.schemas.Events
      document.components.schemas.OneEvent = { type: 'object', properties }
      const validator = validatorOf(document, { $ref: '#/components/schemas/OneEvent' })
      for (const { name, data } of events) validator.parse({ [name]: data })
      continue
    }

    const json = bodies[operationId]
    const body = operationId === 'convertSubtitles' ? '1\n00:00:01,000 --> 00:00:02,000\nHello\n' : undefined
    if (requestBody && !body) validatorOf(document, requestBody.content['application/json'].schema).parse(json)
    const answer = await ask(target, { method, json, body })
    expect(Object.keys(responses), `${operationId}: ${answer.text}`).toContain(String(answer.status))

    const [type, { schema } = {}] = Object.entries(responses[answer.status].content ?? {})[0] ?? []
    expect(answer.headers['content-type']?.split(';')[0], operationId).toBe(type)
    if (schema) expect(validatorOf(document, schema).safeParse(answer.json).error, operationId).toBeUndefined()
  }
})
