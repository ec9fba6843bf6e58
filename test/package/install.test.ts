// These install playhead as its users do, so npm may ask its configured registry for packages.
// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { LOOPBACK_FLAGS } from '../support/cli.js'
import { inOwnInternet } from '../support/internet.js'
import { Program, run } from '../support/program.js'
import { seededBytes } from '../support/random.js'
import { startSwarm } from '../support/swarm.js'
import { homeEnv, tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { startTracker } from '../support/tracker.js'

const root = path.resolve(import.meta.dirname, '../..')
const SLOW_INSTALL = 300_000
const film = seededBytes(500_000)
let repository: string
let tarball: string
/** Projects that have installed the tarball: as usual, and with no native package. */
const projects = { whole: '', bare: '' }

function npm(cwd: string, ...args: string[]) {
  return run('npm', [...args, '--prefer-offline', '--no-audit', '--no-fund', '--no-update-notifier'], { cwd })
}

/** A repository of the working tree as it is now. Packing here would rebuild dist/ under the other tests. */
async function snapshot() {
  const copy = tempDir()
  const listed = await run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: root })
  for (const file of listed.split('\0').filter(file => file && fs.existsSync(path.join(root, file)))) {
    fs.cpSync(path.join(root, file), path.join(copy, file))
  }
  const git = (...args: string[]) => run('git', args, { cwd: copy, env: homeEnv() })
  await git('init', '--quiet')
  await git('add', '--all')
  await git('-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '--quiet', '--message', 'Snapshot')
  return copy
}

async function install(spec: string, ...flags: string[]) {
  const project = tempDir()
  fs.writeFileSync(path.join(project, 'package.json'), '{ "private": true, "type": "module" }')
  await npm(project, 'install', spec, ...flags)
  return project
}

function startCommand(project: string, args: string[], env = {}) {
  const command = path.join(project, 'node_modules/.bin/playhead')
  return new Program(command, [...args, '--port', '0', ...LOOPBACK_FLAGS], {
    cwd: project,
    env: { ...homeEnv(), ...env }
  })
}

async function expectToStream(project: string, moreTrackers: string[] = [], env = {}) {
  const torrent = makeTorrent(film)
  const swarm = await startSwarm(torrent)
  const magnet = torrent.magnet({ trackers: [swarm.trackerUrl, ...moreTrackers] })
  const playhead = startCommand(project, [magnet], env)
  const url = await playhead.url()

  const response = await fetch(url, { headers: { range: 'bytes=100000-' } })
  expect(response.status).toBe(206)
  expect(Buffer.from(await response.arrayBuffer()).equals(film.subarray(100_000))).toBe(true)
  const page = await fetch(url, { headers: { accept: 'text/html' } })
  expect(await page.text()).toMatch(/<script/)
  const asset = (name: string, headers = {}) => fetch(new URL(`assets/${name}`, url), { headers })
  const { headers } = await asset('main.js')
  const isCurrent = { 'if-none-match': headers.get('etag'), 'cache-control': 'max-age=0' }
  const answers = await Promise.all(['main.js', 'main.css', 'constructor'].map(name => asset(name, isCurrent)))
  expect(answers.map(({ status }) => status)).toEqual([304, 200, 404])
  expect(playhead.stdout).toBe(`${url}\n`)
  return playhead
}

beforeAll(async () => {
  repository = await snapshot()
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(repository, 'node_modules'))
  const packed = tempDir()
  await npm(repository, 'pack', '--pack-destination', packed)
  tarball = path.join(packed, fs.readdirSync(packed)[0])
  // As the lock file and the overrides do not reach a user, npm picks these packages as it would for one.
  projects.whole = await install(tarball, '--engine-strict')
  projects.bare = await install(tarball, '--ignore-scripts', '--omit=optional')
}, SLOW_INSTALL)

test('the tarball holds the build and the licences, and no source', async () => {
  const files = (await run('tar', ['-tzf', tarball])).trim().replaceAll('package/', '').split('\n')
  expect(files).toEqual(expect.arrayContaining(['LICENSE', 'dist/THIRD-PARTY-LICENCES.txt', 'dist/built/page.js']))
  expect(files.filter(file => !/^(dist\/|docs\/|LICENSE$|README\.md$|package\.json$)/.test(file))).toEqual([])
  expect(files.some(file => file.startsWith('dist/assets/'))).toBe(true)
})

test('installed from the tarball, it streams and its native transports load', async () => {
  await expectToStream(projects.whole)
  const code = "require('utp-native'); require('node-datachannel').cleanup()"
  await run(process.execPath, ['-e', code], { cwd: projects.whole })
})

test('every part of the library loads with the packages that a user gets, and CommonJS can require it', async () => {
  const code = `console.log(typeof require('playhead').Client, typeof globalThis.require)
    const folder = path.resolve('node_modules/playhead/dist/library')
    for (const file of fs.readdirSync(folder)) require(path.join(folder, file))`
  const file = path.join(projects.whole, 'required.cjs')
  fs.writeFileSync(file, `const fs = require('node:fs'), path = require('node:path')\n${code}`)
  expect(await run(process.execPath, [file], { cwd: projects.whole })).toBe('function undefined\n')
})

test.each([
  ['CommonJS', { format: 'cjs', outExtension: { '.js': '.cjs' } }],
  ['an ES module', { format: 'esm', outExtension: { '.js': '.mjs' } }],
  ['ES modules, split and minified', { format: 'esm', outExtension: { '.js': '.mjs' }, splitting: true, minify: true }]
])('an app that is bundled as %s streams, shows the page, looks up names and maps its port', async (_, options) => {
  const entry = path.join(projects.whole, 'app.js')
  fs.copyFileSync(path.join(import.meta.dirname, 'bundled-app.js'), entry)
  const outdir = tempDir()
  const { warnings, metafile } = await build({
    entryPoints: [entry],
    outdir,
    bundle: true,
    platform: 'node',
    metafile: true,
    ...options
  })
  expect(warnings).toEqual([])
  expect(Object.keys(metafile.inputs).filter(file => file.endsWith('/express/index.js'))).toHaveLength(1)

  const bundle = path.join(outdir, `app${options.outExtension['.js']}`)
  expect(await inOwnInternet('../package/scenarios.ts', 'useBundle', bundle)).toEqual({
    isWhole: true,
    answers: {
      'assets/icon.svg': '200 image/svg+xml',
      'assets/main.css': '200 text/css',
      'assets/main.js': '200 text/javascript',
      'api/status': '200 application/json',
      'api/openapi.json': '200 application/json',
      metrics: '200 text/plain'
    },
    version: manifest.version,
    warnings: expect.stringMatching(/^uTP is off because utp-native could not be loaded.*\n$/)
  })
})

test('installed from a git URL, it streams', { timeout: SLOW_INSTALL }, async () => {
  await expectToStream(await install(`git+${pathToFileURL(repository)}`))
})

test('installed with --ignore-scripts, it streams', { timeout: SLOW_INSTALL }, async () => {
  await expectToStream(await install(tarball, '--ignore-scripts'))
})

test('without its native packages, it streams and names the missing transports', async () => {
  expect(fs.existsSync(path.join(projects.bare, 'node_modules/utp-native'))).toBe(false)
  const playhead = await expectToStream(projects.bare, [(await startTracker()).ws])
  await playhead.waitFor(/uTP/, 'stderr')
  await playhead.waitFor(/WebRTC/, 'stderr')
})

test.each([
  ['as they load', 'crash()'],
  ['at their first call', 'module.exports = Object.assign(crash, { PeerConnection: crash, load: crash })']
])('native packages that end the process %s cost only their features', async (_, code) => {
  const env = { NODE_PATH: tempDir() }
  for (const name of Object.keys(manifest.optionalDependencies)) {
    const crash = "function crash() { process.kill(process.pid, 'SIGKILL') }"
    fs.writeFileSync(path.join(env.NODE_PATH, `${name}.js`), `${crash}\n${code}`)
  }
  const playhead = await expectToStream(projects.bare, [(await startTracker()).ws], env)
  await playhead.waitFor(/uTP is off because utp-native does not work here .*SIGKILL/, 'stderr')
  await playhead.waitFor(/WebRTC is off because node-datachannel does not work here/, 'stderr')
  expect((await playhead.stop()).signal).toBe(null)

  const bound = startCommand(projects.bare, [makeTorrent(film).magnet(), '--interface', 'lo'], env)
  await bound.waitFor(/Nothing is sent, because koffi.*SIGKILL/, 'stderr')
})

/** Compiles one of the programs in this folder against the tarball and the packages named, and runs it on a swarm. */
async function compileAndRun(name: string, packages: string[]) {
  const project = fs.mkdtempSync(path.join(projects.bare, 'program-'))
  fs.mkdirSync(path.join(project, 'node_modules/@types'), { recursive: true })
  for (const each of packages) {
    fs.symlinkSync(path.join(root, 'node_modules', each), path.join(project, 'node_modules', each))
  }
  fs.copyFileSync(path.join(import.meta.dirname, `${name}.ts`), path.join(project, `${name}.ts`))
  const strictness = { strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false }
  const compilerOptions = { ...strictness, module: 'NodeNext', lib: ['ES2023'], types: ['node'] }
  fs.writeFileSync(path.join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: [`${name}.ts`] }))
  await run(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc')], { cwd: project })

  const swarm = await startSwarm(makeTorrent(film))
  return run(process.execPath, [`${name}.js`, swarm.magnet, tempDir()], { cwd: project, env: homeEnv() })
}

test("a strict TypeScript program compiles against it with only Node's types, and runs", async () => {
  const printed = await compileAndRun('consumer', ['@types/node'])
  expect(printed).toBe(`${film.toString('hex', 1000, 1016)}\nINVALID_ARGUMENT\n`)
})

test("one that has parse-torrent's types passes that package's results with no cast", async () => {
  const printed = await compileAndRun('with-parse-torrent', ['@types/node', '@types/parse-torrent'])
  expect(printed).toBe(`${film.toString('hex', 0, 16)}\n`.repeat(2) + 'INVALID_ARGUMENT\n')
})
