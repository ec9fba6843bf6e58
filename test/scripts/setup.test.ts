// The scripts run in a miniature checkout, with stand-ins for npm, apt, the build and the command.
import fs from 'node:fs'
import path from 'node:path'
import { expect, test } from 'vitest'
import { Program } from '../support/program.js'
import { tempDir } from '../support/temp.js'

const FAKE_CLI = `process.on('SIGTERM', () => process.exit(7))
  console.log(JSON.stringify(process.argv.slice(2)))
  if (process.argv[2] === 'wait') setInterval(() => {}, 1000)`

function checkout(files: Record<string, string> = {}) {
  const dir = tempDir()
  fs.cpSync(path.join(import.meta.dirname, '../../scripts'), path.join(dir, 'scripts'), { recursive: true })
  const all = {
    'package.json': '{ "type": "module", "devDependencies": { "tool": "2" } }',
    'package-lock.json': '{ "packages": { "node_modules/tool": { "version": "2.0.0" } } }',
    'scripts/build.js': "console.log('building')",
    'dist/cli.js': FAKE_CLI,
    'bin/npm': '#!/bin/sh\necho npm "$@"',
    ...files
  }
  for (const [file, text] of Object.entries(all)) {
    fs.mkdirSync(path.dirname(path.join(dir, file)), { recursive: true })
    fs.writeFileSync(path.join(dir, file), text, { mode: 0o755 })
  }
  const node = (...args: string[]) => new Program(process.execPath, args, { cwd: dir, env: { PATH: `${dir}/bin` } })
  return { dir, node }
}

const installed = (version: string) => ({ 'node_modules/tool/package.json': JSON.stringify({ version }) })

test('npm start installs, builds and runs the demo, whose output is alone on standard output', async () => {
  const { code, stdout, stderr } = await checkout().node('scripts/start.js').exited
  expect({ code, stdout }).toEqual({ code: 0, stdout: '["demo"]\n' })
  expect(stderr).toMatch(/npm ci .*\nbuilding/)
})

test.each([
  ['2.0.0', false],
  ['1.0.0', true]
])('with version %s of a package that is locked at 2.0.0, installing is %s', async (version, installs) => {
  const { stderr } = await checkout(installed(version)).node('scripts/start.js').exited
  expect(stderr.includes('npm ci')).toBe(installs)
})

test('arguments, signals and the exit status pass through npm start', async () => {
  const program = checkout().node('scripts/start.js', 'wait', 'magnet:?a=b&c=$d e')
  await program.waitFor(/\n/)
  expect(await program.stop('SIGTERM')).toMatchObject({ code: 7, stdout: '["wait","magnet:?a=b&c=$d e"]\n' })
})

test('a failed build stops npm start', async () => {
  const program = checkout({ 'scripts/build.js': 'process.exit(3)' }).node('scripts/start.js')
  expect(await program.exited).toMatchObject({ code: 1, stdout: '' })
})

test('a linked node_modules is never reinstalled', async () => {
  const { dir, node } = checkout()
  fs.symlinkSync(tempDir(), path.join(dir, 'node_modules'))
  const { code, stderr } = await node('scripts/start.js').exited
  expect(code).toBe(1)
  expect(stderr).toMatch(/^node_modules is a link to a folder that lacks tool\./)
})

test('without apt, npm test stops and prints the line to run, naming only what is missing', async () => {
  const { code, stderr } = await checkout({ ...installed('2.0.0'), 'bin/mpv': '' }).node('scripts/test.js').exited
  expect(code).toBe(1)
  expect(stderr).toMatch(/sudo apt-get install .*ffmpeg vlc-bin.*\n +sudo systemctl disable --now transmission-daemon/)
})

const WITH_APT = {
  ...installed('2.0.0'),
  'node_modules/vitest/vitest.mjs': FAKE_CLI,
  'bin/sudo': '#!/bin/sh\nshift; exec "$@"',
  'bin/env': '#!/bin/sh\nshift; exec "$@"',
  'bin/apt-get': '#!/bin/sh\necho apt-get "$@"',
  'bin/update-rc.d': '#!/bin/sh\necho update-rc.d "$@"'
}

test('with apt, npm test installs what is missing and passes its arguments to vitest', async () => {
  const { code, stdout, stderr } = await checkout(WITH_APT).node('scripts/test.js', 'test/http').exited
  expect({ code, stdout }).toEqual({ code: 0, stdout: '["run","test/http"]\n' })
  expect(stderr).toMatch(/apt-get .* update\napt-get .* install -y .*ffmpeg mpv/)
  expect(stderr).not.toContain('wine')
})

test('a service that npm test installs is never started, and is disabled', async () => {
  // Like a package's script, it starts the service through the path that dpkg is given.
  const apt = `#!/bin/sh
    for arg; do case $arg in DPkg::Path=*)
      folders=\${arg#*=}; PATH=\${folders%%:*}:$PATH
      invoke-rc.d transmission-daemon start && deb-systemd-invoke start transmission-daemon && echo installed
    esac; done`
  const starts = '#!/bin/sh\necho started'
  const files = { ...WITH_APT, 'bin/apt-get': apt, 'bin/invoke-rc.d': starts, 'bin/deb-systemd-invoke': starts }
  const { stderr } = await checkout(files).node('scripts/test.js').exited
  expect(stderr).toMatch(/…\ninstalled\nupdate-rc.d transmission-daemon disable\n(update-rc.d [\w-]+ disable\n)*$/)
  expect(stderr).toContain('update-rc.d gmediarender disable')
})

test("the user's own Transmission service is left alone", async () => {
  const { code, stderr } = await checkout({ ...WITH_APT, 'bin/transmission-daemon': '' }).node('scripts/test.js').exited
  expect([code, stderr]).toEqual([0, expect.not.stringContaining('transmission-daemon')])
})
