// @module-tag system
import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import net from 'node:net'
import path from 'node:path'
import { expect, test } from 'vitest'
import { installAdvice, systemsIn } from '../../src/cli/doctor/install-advice.js'
import { runCli } from '../support/cli.js'
import { inOwnInternet } from '../support/internet.js'
import { listen } from '../support/ports.js'
import { run } from '../support/program.js'
import { tempDir } from '../support/temp.js'

const NO_ROUTER = ['--no-port-mapping']

async function doctor(args: string[], { home = tempDir(), env = {} } = {}) {
  const exit = await runCli(['doctor', '--json', ...args], { home, env, flags: NO_ROUTER }).exited
  const findings = JSON.parse(exit.stdout).findings.map(({ name, status, summary, advice = '' }) => [
    name,
    `${status}: ${summary} ${advice}`.trim()
  ])
  return { code: exit.code, ...Object.fromEntries(findings) }
}

function withPrograms(scripts: Record<string, string>) {
  const PATH = tempDir()
  for (const [name, script] of Object.entries(scripts))
    fs.writeFileSync(path.join(PATH, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 })
  return { env: { PATH } }
}

function write(file: string, text: string): string {
  fs.mkdirSync(path.dirname(file), { recursive: true })
  fs.writeFileSync(file, text)
  return file
}

const contentsOf = (home: string) =>
  fs
    .readdirSync(home, { recursive: true, encoding: 'utf8' })
    .map(name => [name, fs.statSync(`${home}/${name}`).mtimeMs])

test('finds the real players, encoders and native packages', async () => {
  // From a cold disk, ffmpeg's first start can take longer than a check may.
  await run('ffmpeg', ['-version'])
  expect(await doctor([])).toMatchObject({
    code: 0,
    players: expect.stringMatching(/^ok: mpv, VLC/),
    ffmpeg: expect.stringMatching(/^ok: Version \S+, which encodes with libx264, aac and flac/),
    native: 'ok: Loaded for uTP, WebRTC and --interface.',
    state: expect.stringMatching(/^(ok|warning): .*\.local\/state\/playhead, [\d.]+ \wiB free/)
  })
})

test('on a bare machine, says what to do in one screen, and writes nothing', async () => {
  const program = runCli(['doctor'], { ...withPrograms({}), flags: NO_ROUTER })
  const { code, stdout, stderr } = await program.exited
  expect([code, stderr, contentsOf(program.home)]).toEqual([0, '', []])
  const lines = stdout.split('\n')
  expect([lines.length <= 24, lines.filter(line => line.length > 79)]).toEqual([true, []])
  const text = stdout.replace(/\s+/g, ' ')
  expect(text).toContain(
    `ffmpeg is not on the PATH, so the page plays only what the browser can decode. ${installAdvice('ffmpeg')}`
  )
  expect(text).toMatch(/warning players No mpv, VLC or browser.* warning clicks .*"playhead register"/)
})

test.each([
  [{ ffmpeg: 'echo ffmpeg version 4.4.2-0ubuntu0' }, /Version 4.4.2 is too old.*ffprobe is not on.*5.1 or later/],
  [{ ffmpeg: 'echo "no libavcodec.so" >&2; exit 127' }, /does not run \(no libavcodec.so\)/],
  [
    { ffmpeg: 'echo ffmpeg version 7.1; echo " A....D aac  AAC"', ffprobe: 'echo ffprobe version 7.1' },
    /encodes with aac. No encoder for H.264 or flac works/
  ]
])('an ffmpeg that falls short is a warning: %j', async (programs, said) => {
  const { code, ffmpeg } = await doctor(['--no-webrtc'], withPrograms(programs))
  expect([code, ffmpeg]).toEqual([0, expect.stringMatching(new RegExp(`^warning: .*${said.source}`))])
})

test('a cache that cannot be written is only a warning', async () => {
  const XDG_CACHE_HOME = write(path.join(tempDir(), 'a file'), '')
  const { code, cache } = await doctor([], { env: { ...withPrograms({}).env, XDG_CACHE_HOME } })
  expect([code, cache]).toEqual([0, expect.stringMatching(/^warning: Cannot write to .*played from memory/)])
})

test('a program or a file that hangs is unknown, and the rest is still told', async () => {
  const pipe = path.join(tempDir(), 'config.toml')
  execFileSync('mkfifo', [pipe])
  const [program, file] = await Promise.all([
    doctor([], withPrograms({ ffmpeg: 'exec /bin/sleep 1000' })),
    doctor(['--config', pipe], withPrograms({}))
  ])
  const unknown = expect.stringMatching(/^unknown: No answer in 5 s/)
  expect(program).toMatchObject({ code: 0, ffmpeg: unknown, native: expect.stringMatching(/^ok/) })
  expect(file).toMatchObject({ settings: unknown, 'peer port': expect.stringMatching(/^unknown: Not tried/) })
})

test('what would stop playhead is a problem, with status 1', async () => {
  const home = tempDir()
  const server = net.createServer()
  await listen(server, '127.0.0.1')
  fs.symlinkSync('/no/such/disk', path.join(home, 'unplugged'))
  const config = `dir = "${home}/unplugged/films"\nwatch = "config.toml/x"\npeer-port = ${server.address().port}`
  write(path.join(home, '.config/playhead/config.toml'), config)
  const broken = write(path.join(home, 'broken.toml'), 'token = "hunter2\n')
  const [first, second] = await Promise.all([
    doctor([], { home, ...withPrograms({}) }),
    doctor(['--config', broken, '--min-free-space', '1000T'], { home, ...withPrograms({}) })
  ])
  expect(first).toMatchObject({
    code: 1,
    settings: expect.stringMatching(/^ok: Read from/),
    downloads: expect.stringMatching(/^problem: .*unplugged leads nowhere.*--dir/),
    watch: expect.stringMatching(/^problem: .*a file is in the place of a folder/),
    'peer port': expect.stringMatching(/^problem: Peer port \d+ is in use/)
  })
  expect(second).toMatchObject({
    code: 1,
    settings: expect.stringMatching(/^problem: Line 1 of .*broken.toml is wrong(?!.*hunter2)/),
    cache: expect.stringMatching(/^problem: .*less than --min-free-space.*playhead cache --clear/)
  })
})

test('asks a daemon that runs, and leaves the state of one that was killed as it is', async () => {
  const daemon = runCli(['serve', '--port', '0', '--peer-host', '127.0.0.1'], { env: { PLAYHEAD_TOKEN: 'secret' } })
  const url = await daemon.url()
  const options = { home: daemon.home, ...withPrograms({}) }
  const { peerPort } = await (await fetch(`${url}api/status`, { headers: { authorization: 'Bearer secret' } })).json()
  const [asked, refused] = await Promise.all([doctor(['--token', 'secret'], options), doctor([], options)])
  expect(asked['peer port']).toContain(`The daemon at ${url}, on port ${peerPort}, says: Not reachable from outside`)
  expect(refused['peer port']).toMatch(/^unknown: .*wants its token/)

  await daemon.stop('SIGKILL')
  write(path.join(daemon.home, '.local/state/playhead/dht.json'), 'damaged')
  const before = contentsOf(daemon.home)
  expect((await doctor(['--peer-host', '127.0.0.1'], options))['peer port']).toContain(`port ${peerPort} is open only`)
  expect(contentsOf(daemon.home)).toEqual(before)
})

test('asks a real router only when the settings allow it, and gives the port back', async () => {
  const outcome = (status: string, summary: string, wasAsked: boolean) => ({
    status,
    summary: expect.stringContaining(summary),
    wasAsked,
    isLeftOpen: false
  })
  expect(await inOwnInternet('../cli/doctor-scenarios.ts', 'behindRouters')).toEqual({
    pcp: outcome('ok', 'the router forwards port 6881', true),
    upnp: outcome('ok', 'the router forwards port 6881', true),
    silent: outcome('warning', 'No router opened the port', true),
    off: outcome('unknown', 'Port mapping is off', false),
    bound: outcome('unknown', 'Port mapping is off', false),
    proxy: outcome('problem', 'The proxy 11.0.0.1:1080 cannot be reached', false),
    unread: outcome('unknown', 'Not tried', false)
  })
})

test.each([
  [systemsIn('NAME="Linux Mint"\nID=linuxmint\nID_LIKE="ubuntu debian"\n'), 'sudo apt install ffmpeg'],
  [systemsIn('ID="opensuse-tumbleweed"\nID_LIKE="opensuse suse"\nVERSION_ID=1\n'), 'sudo zypper install ffmpeg'],
  [systemsIn('ID=nixos\n'), "your system's packages"],
  [['darwin'], 'brew install ffmpeg'],
  [['win32'], 'winget install']
])('the advice suits %j', (systems, advice) => expect(installAdvice('ffmpeg', systems)).toContain(advice))
