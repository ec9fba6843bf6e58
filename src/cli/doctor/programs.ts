// Players, ffmpeg and the native packages, each found in the way that playhead finds it when it is needed.
import type { Readable } from 'node:stream'
import { PlayheadError, throwIfAborted } from '../../common/errors.js'
import { Ffmpeg, OLDEST_VERSION } from '../../media/ffmpeg/ffmpeg.js'
import { h264Encoder } from '../../media/ffmpeg/h264-encoder.js'
import { type Program, runProgram } from '../../media/ffmpeg/program.js'
import { loadNative, type NativePackages, whyMissing } from '../../net/native.js'
import { SETTINGS } from '../../settings/table.js'
import { findBrowser, findKnownPlayer, type Player } from '../players/find-player.js'
import type { Settings } from '../settings/settings.js'
import type { Check, Result } from './finding.js'
import { installAdvice } from './install-advice.js'

/** Those that src/media/remux converts sound with. */
const SOUND_ENCODERS = ['aac', 'flac']

export const players: Check = {
  name: 'players',
  ifSilent: 'Try "playhead demo --mpv".',
  run() {
    const found = (['mpv', 'vlc', 'iina'] as const).flatMap(kind => nameOf(() => findKnownPlayer(kind)) ?? [])
    const opener = nameOf(findBrowser)
    const browser = opener ? `--browser uses ${opener}` : 'for --browser, set BROWSER'
    if (found.length > 0) return { status: 'ok', summary: `${found.join(', ')}; ${browser}.` }
    const summary = opener ? `No mpv or VLC; ${browser}.` : 'No mpv, VLC or browser.'
    return { status: 'warning', summary, advice: installAdvice('player') }
  }
}

export const ffmpeg: Check = {
  name: 'ffmpeg',
  ifSilent: 'Try "ffmpeg -encoders" and "ffprobe -version".',
  async run(signal) {
    const [main, probe] = await Promise.all([versionOf('ffmpeg', signal), versionOf('ffprobe', signal)])
    if ('fault' in main) {
      const summary = `${main.fault}, so the page plays only what the browser can decode.`
      return { status: 'warning', summary, advice: installAdvice('ffmpeg') }
    }
    const found = await withEncoders(main.version, signal)
    if (!('fault' in probe)) return found
    const summary = `${found.summary} ${probe.fault}, so films with no index cannot be converted.`
    return { status: 'warning', summary, advice: found.advice ?? installAdvice('ffmpeg') }
  }
}

export function nativeParts(settings: Settings): Check {
  const parts: { feature: string; name: keyof NativePackages; isOff: boolean }[] = [
    { feature: 'uTP', name: 'utp-native', isOff: !settings.get(SETTINGS.utp) },
    { feature: 'WebRTC', name: 'node-datachannel', isOff: !settings.get(SETTINGS.webRtc) }
  ]
  if (process.platform === 'linux') parts.push({ feature: '--interface', name: 'koffi', isOff: false })
  return {
    name: 'native',
    ifSilent: 'A native package hangs as it loads; install playhead again.',
    async run() {
      const wanted = parts.filter(({ isOff }) => !isOff)
      if (wanted.length === 0) return undefined
      const faults = await Promise.all(wanted.map(({ name }) => loadNative(name).then(() => undefined, whyMissing)))
      const lacking = wanted.filter((_, place) => faults[place] !== undefined)
      const working = listed(wanted.flatMap(part => (lacking.includes(part) ? [] : part.feature)))
      const loaded = working && `Loaded for ${working}.`
      if (lacking.length === 0) return { status: 'ok', summary: loaded }
      const names = (fault: string): string =>
        listed(wanted.flatMap((part, at) => (faults[at] === fault ? part.name : [])))
      return {
        status: 'warning',
        summary: `No ${listed(
          lacking.map(({ feature }) => feature),
          'disjunction'
        )}. ${loaded}`.trim(),
        advice: [...new Set(faults)].flatMap(fault => (fault ? `${names(fault)} ${fault}` : [])).join(' ')
      }
    }
  }
}

async function versionOf(program: Program, signal: AbortSignal): Promise<{ version: string } | { fault: string }> {
  let banner = ''
  const listen = (_: unknown, output: Readable): unknown => output.on('data', chunk => (banner += String(chunk)))
  try {
    const { succeeded, log } = await runProgram(program, ['-version'], listen, signal)
    throwIfAborted(signal)
    // What follows a release's number names the build.
    const version = /^\S+ version (n?\d+\.[\d.]*\d|\S+)/.exec(banner)?.[1]
    if (succeeded && version) return { version }
    return {
      fault: `${program} does not run (${log.trim().split('\n').at(-1)?.slice(0, 200) || 'it gives no version'})`
    }
  } catch (error) {
    throwIfAborted(signal)
    return { fault: isMissing(error) ? `${program} is not on the PATH` : `${program} cannot be started` }
  }
}

async function withEncoders(version: string, signal: AbortSignal): Promise<Result> {
  const runner = new Ffmpeg()
  const unlessMissing = (error: unknown): undefined => {
    if (!isMissing(error)) throw error
  }
  if (!(await runner.assertInstalled(signal).then(() => true, unlessMissing))) {
    const advice = `Install ${OLDEST_VERSION.major}.${OLDEST_VERSION.minor} or later.`
    return { status: 'warning', summary: `Version ${version} is too old to convert films.`, advice }
  }
  const [options, list] = await Promise.all([
    h264Encoder(runner, signal).catch(unlessMissing),
    runner.ask('-encoders', signal)
  ])
  const picture = options?.[options.indexOf('-c:v') + 1]
  const sound = SOUND_ENCODERS.filter(name => new RegExp(`^ A\\S+ ${name} `, 'm').test(list))
  const lacking = [...(picture ? [] : ['H.264']), ...SOUND_ENCODERS.filter(name => !sound.includes(name))]
  const working = listed([...(picture ? [picture] : []), ...sound])
  const summary = `Version ${version}${working && `, which encodes with ${working}`}.`
  if (lacking.length === 0) return { status: 'ok', summary }
  return {
    status: 'warning',
    summary: `${summary} No encoder for ${listed(lacking, 'disjunction')} works, so some films cannot be converted.`,
    advice: `Install a build with ${listed(['libx264', ...SOUND_ENCODERS])}.`
  }
}

function nameOf(find: () => Player): string | undefined {
  try {
    return find().name
  } catch (error) {
    if (isMissing(error)) return undefined
    throw error
  }
}

function isMissing(error: unknown): boolean {
  return error instanceof PlayheadError && error.code === 'PROGRAM_MISSING'
}

function listed(words: readonly string[], type: Intl.ListFormatType = 'conjunction'): string {
  return new Intl.ListFormat('en-GB', { type }).format(words)
}
