import { spawn } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { build, stop } from '../scripts/setup.js'
import { installSystemPackages } from '../scripts/system-packages.js'
import { messageOf } from '../src/common/errors.js'
import { cleanUpEverything, withCleanup } from '../test/support/cleanup.js'
import { cacheDir } from '../test/support/temp.js'
import type { Benchmark } from './benchmark.js'
import { inNewNamespace } from './namespace.js'

const SIGNALS = ['SIGINT', 'SIGTERM'] as const
const COMMANDS = fs.readdirSync(path.join(import.meta.dirname, 'commands')).map(file => path.parse(file).name)

function isBenchmark(value: unknown): value is Benchmark {
  return value instanceof Object && 'usage' in value
}

async function load(name: string): Promise<Benchmark> {
  if (!COMMANDS.includes(name)) throw new Error(`There is no benchmark "${name}". Try one of ${COMMANDS.join(', ')}.`)
  const exports: unknown = await import(`./commands/${name}.js`)
  if (typeof exports === 'object' && exports && 'default' in exports && isBenchmark(exports.default))
    return exports.default
  throw new Error(`bench/commands/${name}.ts must export a Benchmark by default.`)
}

/** Starts this program again where nothing but loopback exists, so that no client can reach anyone outside. */
function restartInNamespace(): void {
  const env = { ...process.env, PLAYHEAD_BENCH_ISOLATED: '1', PLAYHEAD_DEV_CACHE: cacheDir() }
  const child = spawn(...inNewNamespace(process.argv), { env, stdio: 'inherit' })
  for (const signal of SIGNALS) process.on(signal, () => child.kill(signal))
  child.on('exit', code => process.exit(code ?? 1))
}

async function measure(benchmark: Benchmark, args: string[]): Promise<void> {
  let interrupted: Promise<never> | undefined
  for (const signal of SIGNALS) {
    process.on(signal, () => void (interrupted ??= cleanUpEverything().then(() => process.exit(1))))
  }
  await withCleanup(async () => benchmark.run?.(args))
  process.exit()
}

async function main(args: string[]): Promise<void> {
  const name = args[0]?.startsWith('-') ? undefined : args.shift()
  const benchmark = await load(name ?? 'streaming')
  if (args.includes('--help')) {
    console.log(`${benchmark.usage}\n\nBenchmarks: ${COMMANDS.join(', ')}`)
  } else if (process.env.PLAYHEAD_BENCH_ISOLATED) {
    await measure(benchmark, args)
  } else {
    await withCleanup(async () => benchmark.prepare?.(args))
    if (!benchmark.run) return
    installSystemPackages(['iproute2', ...(benchmark.packages ?? [])])
    if (!process.env.PLAYHEAD) build()
    restartInNamespace()
  }
}

await main(process.argv.slice(2)).catch((error: unknown) => stop(messageOf(error)))
