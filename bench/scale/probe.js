// Loaded into the program that is measured. SIGUSR2 ends a measurement and prints it, or begins the next one.
import fs from 'node:fs'
import { Session } from 'node:inspector'

const TICK_MS = 5
const schedule = fs.openSync('/proc/thread-self/schedstat', 'r')
const buffer = Buffer.alloc(64)
const profilePath = process.env.SCALE_PROFILE
const profiler = profilePath ? new Session() : undefined
profiler?.connect()
profiler?.post('Profiler.enable')

/** The main thread's processor time, which unlike the clock leaves out what other programs take. */
function threadMs() {
  return parseInt(buffer.toString('latin1', 0, fs.readSync(schedule, buffer, 0, buffer.length, 0))) / 1e6
}

/** @param {boolean} isFirst */
function begin(isFirst) {
  profiler?.post('Profiler.start')
  const since = isFirst ? undefined : process.cpuUsage()
  let tickedAt = threadMs()
  let turnMs = 0
  function tick() {
    const now = threadMs()
    turnMs = Math.max(turnMs, now - tickedAt)
    tickedAt = now
  }
  const timer = setInterval(tick, TICK_MS).unref()

  return function end() {
    tick()
    clearInterval(timer)
    const { user, system } = process.cpuUsage(since)
    profiler?.post('Profiler.stop', (_, { profile }) => fs.writeFileSync(profilePath ?? '', JSON.stringify(profile)))
    return { cpuMs: (user + system) / 1000, turnMs }
  }
}

/** @type {ReturnType<typeof begin> | undefined} */
let end = begin(true)
let reports = 0

function toggle() {
  const cost = end?.()
  end = cost ? undefined : begin(false)
  fs.writeSync(2, `\nprobe ${++reports} ${JSON.stringify(cost ?? null)}\n`)
}

process.on('SIGUSR2', toggle).on('exit', toggle)
