// These install playhead as its users do, so npm may ask its configured registry for packages.
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { beforeAll, expect, test } from 'vitest'
import { LOOPBACK_FLAGS } from '../support/cli.js'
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

async function expectToStream(project: string, moreTrackers: string[] = []) {
  const torrent = makeTorrent(film)
  const swarm = await startSwarm(torrent)
  const magnet = torrent.magnet({ trackers: [swarm.trackerUrl, ...moreTrackers] })
  const command = path.join(project, 'node_modules/.bin/playhead')
  const playhead = new Program(command, [magnet, '--port', '0', ...LOOPBACK_FLAGS], { cwd: project, env: homeEnv() })
  const url = await playhead.url()

  const response = await fetch(url, { headers: { range: 'bytes=100000-' } })
  expect(response.status).toBe(206)
  expect(Buffer.from(await response.arrayBuffer()).equals(film.subarray(100_000))).toBe(true)
  const page = await fetch(url, { headers: { accept: 'text/html' } })
  expect(await page.text()).toMatch(/<script/)
  expect(playhead.stdout).toBe(`${url}\n`)
  return playhead
}

beforeAll(async () => {
  repository = await snapshot()
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(repository, 'node_modules'))
  const packed = tempDir()
  await npm(repository, 'pack', '--pack-destination', packed)
  tarball = path.join(packed, fs.readdirSync(packed)[0])
}, SLOW_INSTALL)

test('the tarball holds the build and the licences, and no source', async () => {
  const files = (await run('tar', ['-tzf', tarball])).trim().replaceAll('package/', '').split('\n')
  expect(files).toEqual(expect.arrayContaining(['LICENSE', 'dist/THIRD-PARTY-LICENCES.txt', 'dist/public/main.js']))
  expect(files.filter(file => !/^(dist\/|docs\/|LICENSE$|README\.md$|package\.json$)/.test(file))).toEqual([])
  expect(files.some(file => file.startsWith('dist/assets/'))).toBe(true)
})

test('installed from the tarball, it streams and its native transports load', { timeout: SLOW_INSTALL }, async () => {
  const project = await install(tarball)
  await expectToStream(project)
  await run(process.execPath, ['-e', "require('utp-native'); require('node-datachannel').cleanup()"], { cwd: project })
})

test('installed from a git URL, it streams', { timeout: SLOW_INSTALL }, async () => {
  await expectToStream(await install(`git+${pathToFileURL(repository)}`))
})

test('installed with --ignore-scripts, it streams', { timeout: SLOW_INSTALL }, async () => {
  await expectToStream(await install(tarball, '--ignore-scripts'))
})

test('without its native packages, it streams and names the missing transports', async () => {
  const project = await install(tarball, '--ignore-scripts', '--omit=optional')
  expect(fs.existsSync(path.join(project, 'node_modules/utp-native'))).toBe(false)
  const playhead = await expectToStream(project, [(await startTracker()).ws])
  await playhead.waitFor(/uTP/, 'stderr')
  await playhead.waitFor(/WebRTC/, 'stderr')
})

/** Compiles one of the programs in this folder against the tarball and the packages named, and runs it on a swarm. */
async function compileAndRun(name: string, packages: string[]) {
  const project = await install(tarball, '--ignore-scripts', '--omit=optional')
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
