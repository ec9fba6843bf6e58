// The packages that hold native code. They are optional, and playhead goes on without the feature of one that fails.
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import type * as Koffi from 'koffi'
import type * as WebRtc from 'node-datachannel'
import type Utp from 'utp-native'
import { PlayheadError } from '../common/errors.js'
import { packed } from '../common/executable.js'

export interface NativePackages {
  koffi: typeof Koffi
  'node-datachannel': typeof WebRtc
  'utp-native': typeof Utp
}

type Warn = (warning: PlayheadError) => void

const TRIAL_TIMEOUT_MS = 30_000
/** These reach a whole process group, as at Ctrl-C, and so say nothing about the package. */
const GROUP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP']

/** The SHA-1s of utp-native's builds for Linux and Windows on x64, which the tests run. */
const TESTED_BUILDS = ['3baaafffc32cab00d42ac7a48a0f9d748d42c5c6', 'a760ff8a2b04d5fe0f96d3f845129ae7c499be8e']

/** The package ends or hangs any process that uses it. Installing it again is unlikely to help. */
class Fatal extends Error {}

const trials = new Map<string, Promise<void>>()

/** Deno and Bun stand in for Node, but lack parts of it. */
export function isNode(): boolean {
  return !('deno' in process.versions || 'bun' in process.versions)
}

/** Rejects if the package is absent, throws as it loads, or would end the process. */
export async function loadNative<Name extends keyof NativePackages>(name: Name): Promise<NativePackages[Name]> {
  const load: (name: Name) => NativePackages[Name] = packed?.require ?? (await tried(name))
  return load(name)
}

/** Gives what loads an installed package, once it has passed its trial. The executable's had theirs when it was made. */
async function tried(name: string): Promise<NodeJS.Require> {
  // A CommonJS bundle has no `import.meta.url`.
  const here = import.meta.url || __filename
  // Bundlers do not follow this, and could not bundle what they found.
  const loader = createRequire(here)
  // One that is absent needs no trial.
  const folder = dirname(loader.resolve(name))
  if (!trials.has(name)) trials.set(name, isTestedBuild(folder) ? Promise.resolve() : tryInChild(name, here))
  await trials.get(name)
  return loader
}

/** Such a one needs no trial, which would hold up the DHT and uTP at every start. */
function isTestedBuild(folder: string): boolean {
  const binary = join(folder, 'prebuilds', `${process.platform}-${process.arch}`, 'node.napi.node')
  // One that was compiled on this machine would be loaded in its place.
  if (!isNode() || !existsSync(binary) || existsSync(join(folder, 'build'))) return false
  return TESTED_BUILDS.includes(createHash('sha1').update(readFileSync(binary)).digest('hex'))
}

/**
 * Native code that fails need not throw. A damaged binary, or one that calls what this runtime or C library lacks, ends
 * the process. So a child process goes first.
 */
async function tryInChild(name: string, here: string): Promise<void> {
  const [{ default: program }, { runProgram }] = await Promise.all([
    import('#built/native-trial'),
    import('./run-program.js')
  ])
  let printed = ''
  let ending: unknown[]
  try {
    const child = runProgram(program, [name, here], {
      // Bun would report the crash to its makers.
      env: { DO_NOT_TRACK: '1' },
      stdio: ['ignore', 'pipe', 'ignore'],
      timeout: TRIAL_TIMEOUT_MS,
      killSignal: 'SIGKILL'
    })
    child.stdout?.on('data', (bytes: Buffer) => (printed += bytes.toString()))
    ending = await once(child, 'close')
  } catch (error) {
    // Where no child may be started, only Node is trusted: the packages are made for it.
    if (!isNode()) throw error
    return
  }
  const [code, signal] = ending.map(String)
  if (printed.endsWith('survived') || GROUP_SIGNALS.includes(signal ?? '')) return
  throw new Fatal(`a process that tried it ended with ${code === 'null' ? signal : `status ${code}`}`)
}

export function loadUtp(warn: Warn): Promise<typeof Utp | undefined> {
  return loadNative('utp-native').catch(warnMissing('uTP', 'utp-native', warn))
}

export function loadWebRtc(warn: Warn): Promise<typeof WebRtc.PeerConnection | undefined> {
  return loadNative('node-datachannel').then(
    module => module.PeerConnection,
    warnMissing('WebRTC', 'node-datachannel', warn)
  )
}

function warnMissing(transport: string, name: string, warn: Warn): (cause: unknown) => undefined {
  return cause => {
    const message = `${transport} is off because ${name} ${whyMissing(cause)}`
    warn(new PlayheadError('TRANSPORT_MISSING', message, { cause }))
  }
}

export function whyMissing(cause: unknown): string {
  if (cause instanceof Fatal) {
    return `does not work here (${cause.message}); it needs Node, and an undamaged build for this system.`
  }
  return packed
    ? 'could not be unpacked and loaded; set TMPDIR (TEMP on Windows) to a folder that you may write to and run programs from.'
    : 'could not be loaded; reinstall playhead with its optional packages and their install scripts to get it.'
}
