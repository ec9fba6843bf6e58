import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { parseCommandLine } from '../../src/cli/command-line.js'
import { command, defaultDownloadDir } from '../../src/cli/commands/serve.js'
import { UsageError } from '../../src/cli/errors.js'
import { clientOptions } from '../../src/cli/settings/settings.js'
import { unknownVariables, withAllSources } from '../../src/cli/settings/sources.js'
import { output } from '../../src/cli/terminal/output.js'
import { homeEnv, tempDir } from '../support/temp.js'

let home, configPath

beforeEach(() => {
  home = tempDir()
  for (const [name, value] of Object.entries(homeEnv(home))) if (name !== 'TMPDIR') vi.stubEnv(name, value)
  configPath = join(home, '.config/playhead/config.toml')
  mkdirSync(dirname(configPath), { recursive: true })
})
afterEach(() => vi.unstubAllEnvs())

async function optionsFrom({ args = [], variables = {}, config = '' }) {
  writeFileSync(configPath, config)
  const { settings } = parseCommandLine({ name: 'serve', summary: '' }, command, args)
  return clientOptions(await withAllSources(settings, variables))
}

test('flags come before variables, and variables before the file', async () => {
  const options = await optionsFrom({
    args: ['--peer-port', '1'],
    variables: { PLAYHEAD_PEER_PORT: '2', PLAYHEAD_CONNECTIONS: '2', PLAYHEAD_UPLOAD_LIMIT: '' },
    config: 'peer-port = 3\nconnections = 3\nupload-limit = "3k"'
  })
  expect(options).toMatchObject({ peerPort: 1, maxPeers: 2, limits: { upload: 3072, download: undefined } })
})

test('lists, toggles in both spellings, and paths', async () => {
  const variables = { PLAYHEAD_DHT_BOOTSTRAP: 'a:1, b:2', PLAYHEAD_NO_LSD: '1', PLAYHEAD_PEX: 'false' }
  const config = 'no-utp = true\nport_mapping = false\nblocklist = ["a.gz", "/b"]\ndir = "~/Films"\nstateDir = "state"'
  expect(await optionsFrom({ variables, config })).toMatchObject({
    dht: { bootstrap: ['a:1', 'b:2'] },
    ...{ lsd: false, pex: false, utp: false, portMapping: false },
    blocklists: [join(dirname(configPath), 'a.gz'), '/b'],
    dir: join(home, 'Films'),
    stateDir: join(dirname(configPath), 'state')
  })
})

test.each([
  Buffer.from('\ufeff# films\r\ndir = "/Vidéos"\r\n'),
  Buffer.from('\ufeffdir = "/Vidéos"\r\n', 'utf16le'),
  Buffer.from('\ufeffdir = "/Vidéos"', 'utf16le').swap16()
])('reads the file as Windows saves it: %#', async config => {
  expect((await optionsFrom({ config })).dir).toBe('/Vidéos')
})

test.each([
  [{ config: 'prot = 1' }, /"prot" in .*config.toml is not a setting/],
  [{ config: '[server]\nport = 1' }, /"server" in .* is not a setting/],
  [{ config: 'port = 70000' }, /"port" in .* needs a whole number from 0 to 65535/],
  [{ config: 'port = [1, 2]' }, /needs one plain value/],
  [{ config: 'dht = true\nno-dht = true' }, /repeats an earlier setting/],
  [{ config: '\ntoken = hunter2' }, /^Line 2 of (?!.*hunter2)[^\n]*$/],
  [{ config: Buffer.from('dir = "/Vidéos"', 'latin1') }, /is not UTF-8/],
  [{ variables: { PLAYHEAD_NO_DHT: 'perhaps' } }, /PLAYHEAD_NO_DHT needs true or false/],
  [{ variables: { PLAYHEAD_CONFIG: '/nowhere/a.toml' } }, /a.toml does not exist/]
])('refuses %j', async (given, message) => {
  await expect(optionsFrom(given)).rejects.toThrow(message)
  await expect(optionsFrom(given)).rejects.toBeInstanceOf(UsageError)
})

test('notices a misspelt variable', () => {
  const variables = { PLAYHEAD_PROT: '1', PLAYHEAD_PORT: '1', PLAYHEAD_NO_DHT: '1', PATH: '' }
  expect(unknownVariables(variables)).toEqual(['PLAYHEAD_PROT'])
})

test("downloads go under the desktop's own download folder", async () => {
  expect(await defaultDownloadDir({})).toBe(join(home, 'Downloads/playhead'))
  writeFileSync(join(home, '.config/user-dirs.dirs'), '# made by xdg\nXDG_DOWNLOAD_DIR="$HOME/Téléchargements"\n')
  expect(await defaultDownloadDir({})).toBe(join(home, 'Téléchargements/playhead'))
})

test.each(['~/Films', '$HOME/Films', '${HOME}/Films', '%USERPROFILE%\\Films', '~\\Films', '$PLACE/Films', '"~/Films"'])(
  'the path %s is expanded wherever it is given',
  async path => {
    vi.stubEnv('PLACE', home)
    const given = [{ args: ['--dir', path] }, { variables: { PLAYHEAD_DIR: path } }, { config: `dir = '${path}'` }]
    for (const place of given) expect((await optionsFrom(place)).dir).toBe(join(home, 'Films'))
  }
)

test.each([
  ['$HOME/Films', '$HOME/Films'],
  ['$UNSET/Films', '$UNSET/Films'],
  ['C:\\temp\\new', 'C:\temp\new']
])('a folder that version 0.1 made for "%s" stays in use', async (written, made) => {
  const folder = join(dirname(configPath), made)
  mkdirSync(folder, { recursive: true })
  expect((await optionsFrom({ config: `dir = "${written}"` })).dir).toBe(folder)
})

test.each([
  [String.raw`dir = "C:\Users\me\Videos"`, String.raw`write dir = 'C:\Users\me\Videos'.`],
  [String.raw`state_dir = "C:\temp\new" # "\n"`, String.raw`write state_dir = 'C:\temp\new'.`],
  [String.raw`watch = "D:\x264"`, String.raw`write watch = 'D:\x264'.`],
  ['dir = "D:\\"', "write dir = 'D:\\'."],
  [String.raw`dir = "D:\Bob's"`, String.raw`write dir = "D:\\Bob's".`],
  ['blocklist = [\n  "a",\n  "lists\\bad"\n]', "write blocklist = 'lists\\bad'."],
  ['dir = /srv/My Films # here', "write dir = '/srv/My Films'."],
  [String.raw`dir = "/srv/My\ Films\ \(old\)"`, "write dir = '/srv/My Films (old)'."],
  ['dir = “/srv/films”', "write dir = '/srv/films'."],
  ['dir = "$UNSET/Films"', '$UNSET in "$UNSET/Films" is not set'],
  ['port =\u00a080', 'has a no-break space'],
  ['uplaod-limit = "1M"', 'did you mean upload-limit?']
])('shows how to write %s', async (config, advice) => {
  await expect(optionsFrom({ config })).rejects.toThrow(advice)
})

test.each([
  ['~me/Films', '~me'],
  ['$(pwd)/Films', '$(pwd)'],
  ['/mnt/$UNSET/Films', '$UNSET'],
  ['/mnt/%UNSET%', '%UNSET%'],
  ['${PLACE:-/srv}/Films', '${PLACE:-/srv}']
])('warns that %s is taken as it is written', async (path, part) => {
  const warn = vi.spyOn(output, 'warn').mockReturnValue()
  await optionsFrom({ config: `dir = '${path}'` })
  expect(warn.mock.calls).toEqual([[expect.stringContaining(`${part} in "${path}" cannot be expanded`)]])
  warn.mockRestore()
})

test('escapes that were meant, a $ within a name, and a URL are left as they are', async () => {
  const config = String.raw`blocklist = ["/a\\temp", "/caf\u00e9", "/A$AP/100%", 'https://a.test/?list=$HOME']`
  expect((await optionsFrom({ config })).blocklists).toEqual([
    '/a\\temp',
    '/café',
    '/A$AP/100%',
    'https://a.test/?list=$HOME'
  ])
})
