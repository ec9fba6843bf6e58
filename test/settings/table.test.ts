import fs from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, test } from 'vitest'
import { parseCommandLine } from '../../src/cli/command-line.js'
import { command } from '../../src/cli/commands/serve.js'
import { withAllSources } from '../../src/cli/settings/sources.js'
import { createServer } from '../../src/index.js'
import { flagsIn, keysOf } from '../../src/settings/entry.js'
import { entriesOf, GROUPS, SETTINGS } from '../../src/settings/table.js'
import { quietClient } from '../support/client.js'
import { tempDir } from '../support/temp.js'

const flags = flagsIn(Object.values(GROUPS))
const TEXTS = ['false', '7', '7d', '2G', 'prefer', 'strict', 'a:1', 'socks5://a:1', '::1', 'en', '09:00-17:00']

function sampleFor(flag) {
  const { fromText = String, accepts, isPath, schema } = flag.kind.item ?? flag.kind
  if (flag.isToggle) return String(!flag.default)
  return isPath ? '/a' : [...TEXTS, ...(schema?.enum ?? [])].find(text => accepts(fromText(text)))
}

async function read(flag, { args = [], variables = {}, config = '' }) {
  const path = join(tempDir(), 'config.toml')
  fs.writeFileSync(path, config)
  const { settings } = parseCommandLine({ name: 'serve', summary: '' }, command, args)
  return (await withAllSources(settings, { ...variables, PLAYHEAD_CONFIG: path })).get(flag)
}

test('no two entries share a name, a key or a spelling, and each is in the table', () => {
  const names = Object.values(GROUPS).flatMap(group => Object.keys(group.flags))
  const spellings = flags.flatMap(({ spec, aliases = [] }) => [spec, ...aliases].join(' ').match(/(?<!\S)-[\w-]+/g))
  for (const all of [names, flags.flatMap(keysOf), spellings]) expect(all).toEqual([...new Set(all)])
  expect(names.map(name => SETTINGS[name])).toEqual(flags)
  expect(Object.values(SETTINGS).filter(entry => entry.spec && !flags.includes(entry))).toEqual([])
})

test.each(Object.entries(SETTINGS))('the defaults of %s are of its kind', (_, entry) => {
  const defaults = [entry.default, entry.usual].filter(value => value !== undefined)
  expect(defaults.filter(value => !entry.kind.accepts(value))).toEqual([])
  if (entry.changeable) expect(entry.default).toBeDefined()
})

test.each(flags.filter(flag => flag !== SETTINGS.config))(
  '$name means the same as a flag, a variable and a config key',
  async flag => {
    const text = sampleFor(flag) ?? expect.unreachable('Add a text of this kind to TEXTS.')
    const long = /--[a-z-]+/.exec(flag.spec)[0]
    const value = await read(flag, { args: flag.isToggle ? [long] : [long, text] })
    expect(value).not.toEqual(await read(flag, {}))
    const variables = { [`PLAYHEAD_${flag.name.toUpperCase().replaceAll('-', '_')}`]: text }
    expect(await read(flag, { variables })).toEqual(value)
    expect(await read(flag, { config: `${flag.name} = "${text}"` })).toEqual(value)
  }
)

describe('a value of the wrong type', () => {
  const wrong = Symbol('wrong')
  const refusalOf = name =>
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(`^${name} must be`) })

  test.each(entriesOf('client'))('is refused for the client option %s', name => {
    expect(() => quietClient({ [name]: wrong })).toThrow(refusalOf(name))
  })

  test.each(entriesOf('torrent'))('is refused for the torrent option %s', name => {
    expect(() => quietClient().add('a'.repeat(40), { [name]: wrong })).toThrow(refusalOf(name))
  })

  test('is named down to the item, and a secret is not repeated', () => {
    expect(() => quietClient({ dht: { bootstrap: ['a:1', 'b'] } })).toThrow(/^dht.bootstrap\[1\] must be .*, not 'b'.$/)
    expect(() => quietClient({ proxy: 'me:hunter2@a:1' })).toThrow(/^proxy must be (?!.*hunter2)/)
  })

  test('gets only a warning for the server options that were released unchecked', async () => {
    const client = quietClient()
    const warnings = []
    client.on('warning', warning => warnings.push(warning))
    await createServer(client, { token: null, selectOnPlay: 0 }).close()
    await nextTurn()
    expect(warnings).toEqual([refusalOf('token'), refusalOf('selectOnPlay')])
  })
})
