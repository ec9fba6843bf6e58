import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { decodePictures, samplesOf } from '../../support/clock-film.js'
import { generateFilm } from '../../support/films.js'
import { listen } from '../../support/ports.js'
import { tempDir } from '../../support/temp.js'
import { until } from '../../support/until.js'
import { newFfmpeg, openFilm, runningFfmpegs, signal, sourceOf, wholeTrack } from '../remux/support.js'

afterEach(() => vi.unstubAllEnvs())

const smallFilm = async () => fs.readFileSync(await generateFilm({ duration: 4 }))
const copyJob = (source: ReturnType<typeof sourceOf>, demuxer = 'matroska') => ({
  source,
  demuxer,
  inputArgs: [],
  outputArgs: ['-map', '0:0', '-c', 'copy', '-f', 'framecrc', '-']
})

/** A film whose bytes never come. */
function stalledSource() {
  const source = { ...sourceOf(Buffer.alloc(100)), waiting: new Set<AbortSignal>() }
  source.read = (_start, _end, stop) =>
    new Promise((_, reject) => {
      source.waiting.add(stop)
      stop.addEventListener('abort', () => {
        source.waiting.delete(stop)
        reject(new Error('aborted'))
      })
    })
  return source
}

/** Puts a shell script in ffmpeg's place. */
function fakeFfmpeg(script: string) {
  const dir = tempDir()
  fs.writeFileSync(path.join(dir, 'ffmpeg'), `#!/bin/sh\n${script}\n`, { mode: 0o755 })
  vi.stubEnv('PATH', `${dir}${path.delimiter}${process.env.PATH}`)
}

async function canaryServer(body: Buffer) {
  const requests: unknown[] = []
  const server = http.createServer((request, response) => {
    requests.push(request.url)
    response.end(body)
  })
  return { requests, url: `http://127.0.0.1:${await listen(server)}` }
}

describe('processes', () => {
  test('are bounded, take turns, and end when their viewer leaves or the server closes', async () => {
    const ffmpeg = newFfmpeg({ running: 2, waiting: 1 })
    const source = stalledSource()
    const viewer = new AbortController()
    const outcome = (stop: AbortSignal) => ffmpeg.run(copyJob(source), stop).catch(error => error.code)
    const [first, second, queued, refused] = [viewer.signal, signal, signal, signal].map(outcome)

    expect(await refused).toBe('BUSY')
    await until(() => source.waiting.size === 2)
    const before = runningFfmpegs()
    expect(before).toHaveLength(2)

    viewer.abort()
    expect(await first).toBe('ABORTED')
    await until(() => runningFfmpegs().some(({ pid }) => before.every(known => known.pid !== pid)))
    expect(runningFfmpegs()).toHaveLength(2)

    await ffmpeg.close()
    expect(runningFfmpegs()).toEqual([])
    expect([await second, await queued, await outcome(signal)]).toEqual(['ABORTED', 'ABORTED', 'CLOSED'])
    await until(() => source.waiting.size === 0)
  })

  test('may not write more than the limit', async () => {
    const run = newFfmpeg({ outputBytes: 2048 }).run(copyJob(sourceOf(await smallFilm())), signal)
    await expect(run).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED', message: expect.stringContaining('2 KiB') })
  })

  test('are ended if they hang', async () => {
    fakeFfmpeg('exec sleep 600')
    const run = newFfmpeg({ silenceMs: 50 }).run(copyJob(stalledSource()), signal)
    await expect(run).rejects.toMatchObject({ code: 'PROGRAM_FAILED', message: expect.stringContaining('did nothing') })
  })

  test('give their reason for failing, without the key', async () => {
    const run = newFfmpeg().run(copyJob(sourceOf(Buffer.alloc(5000))), signal)
    await expect(run).rejects.toThrow(/^ffmpeg failed on this film \((?!.*127\.0\.0\.1).*Invalid data.*\); open/)
  })
})

describe('behind a launcher that passes on only the standard pipes', () => {
  function useLauncher() {
    const real = execFileSync('sh', ['-c', 'command -v ffmpeg'], { encoding: 'utf8' }).trim()
    fakeFfmpeg(`'${real}' "$@" 3>&- 4>&-\nexit $?`)
  }

  test('ffmpeg gives the same picture and sound', async () => {
    async function tracks() {
      const { film } = await openFilm(await smallFilm())
      const sizesIn = (mp4: Buffer) => samplesOf(mp4).map(({ cts, size }) => [cts, size])
      return [sizesIn(await wholeTrack(film, 0, 'convert')), sizesIn(await wholeTrack(film, 1, 'convert'))]
    }
    const direct = await tracks()
    useLauncher()
    expect(await tracks()).toEqual(direct)
  })

  test('a job that waits for the film can be stopped', async () => {
    useLauncher()
    const source = stalledSource()
    const viewer = new AbortController()
    const run = newFfmpeg().run(copyJob(source), viewer.signal)
    await until(() => source.waiting.size === 1)
    viewer.abort()
    await expect(run).rejects.toMatchObject({ code: 'ABORTED' })
  })
})

describe('the installation', () => {
  test('is named when it is missing, and found once it is there', async () => {
    const ffmpeg = newFfmpeg()
    vi.stubEnv('PATH', tempDir())
    const missing = { code: 'PROGRAM_MISSING', message: expect.stringMatching(/^ffmpeg is not installed.*VLC/) }
    await expect(ffmpeg.assertInstalled(signal)).rejects.toMatchObject(missing)
    fakeFfmpeg('echo ffmpeg version N-112233-gabcdef')
    await ffmpeg.assertInstalled(signal)
  })

  test('without libx264 has its other H.264 encoders tried, and is blamed if none works', async () => {
    const real = execFileSync('sh', ['-c', 'command -v ffmpeg'], { encoding: 'utf8' }).trim()
    // In this build, libopenh264 is libx264 by another name, and the one before it has no hardware.
    const listing = (encoders: string) =>
      fakeFfmpeg(`[ "$1" = -encoders ] && exec echo ${encoders}
        for arg; do shift; case $arg in libx264|*toolbox) exit 1;; libopenh264) arg=libx264;; esac; set -- "$@" "$arg"; done
        exec '${real}' "$@"`)
    const { film } = await openFilm(await smallFilm())
    listing('mpeg4 h264_videotoolbox')
    const lacking = { code: 'PROGRAM_MISSING', message: expect.stringMatching(/no H\.264 encoder.*libx264/) }
    await expect(wholeTrack(film, 0, 'convert')).rejects.toMatchObject(lacking)
    vi.unstubAllEnvs()
    listing('h264_videotoolbox libopenh264')
    expect(await decodePictures(await wholeTrack(film, 0, 'convert'))).toHaveLength(40)
  })

  test('must be recent', async () => {
    fakeFfmpeg('echo ffmpeg version 4.4.2-0ubuntu0.22.04.1')
    await expect(newFfmpeg().assertInstalled(signal)).rejects.toThrow('ffmpeg 4.4 is too old')
  })
})

describe('confinement', () => {
  test('the key opens the film only while its process runs', async () => {
    const source = stalledSource()
    const viewer = new AbortController()
    const ended = newFfmpeg()
      .run(copyJob(source), viewer.signal)
      .catch(() => undefined)
    await until(() => source.waiting.size === 1)
    const url = runningFfmpegs()[0].args.find(arg => arg.startsWith('http://'))
    expect((await fetch(new URL('/another-key', url))).status).toBe(404)
    viewer.abort()
    await ended
    await expect(fetch(url)).rejects.toThrow('fetch failed')
  })

  test('a proxy and a report file in the environment are not used', async () => {
    const film = await smallFilm()
    const proxy = await canaryServer(film)
    const dir = tempDir()
    vi.stubEnv('http_proxy', proxy.url)
    vi.stubEnv('no_proxy', '')
    vi.stubEnv('FFREPORT', `file=${dir}/report`)
    const output = await newFfmpeg().run(copyJob(sourceOf(film)), signal)
    expect(String(output).match(/^0,/gm)).toHaveLength(40)
    expect([proxy.requests, fs.readdirSync(dir)]).toEqual([[], []])
  })

  const playlistOf = (target: string) => `#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n${target}\n#EXT-X-ENDLIST\n`
  const concatOf = (target: string) => `ffconcat version 1.0\nfile '${target}'\n`

  test.each([
    ['playlist', playlistOf],
    ['concat file', concatOf]
  ])('a %s that passes for a film opens nothing', async (_, listOf) => {
    const canaryFile = await generateFilm({ duration: 4 })
    const canary = await canaryServer(fs.readFileSync(canaryFile))
    for (const target of [`${canary.url}/canary.mkv`, `file://${canaryFile}`]) {
      const list = Buffer.from(listOf(target))
      await expect(openFilm(list)).rejects.toMatchObject({ code: 'UNSUPPORTED' })
      // Even if it had been taken for Matroska, ffmpeg would not look for a demuxer that suits it better.
      await expect(newFfmpeg().run(copyJob(sourceOf(list)), signal)).rejects.toMatchObject({ code: 'PROGRAM_FAILED' })
    }
    expect(canary.requests).toEqual([])
  })
})
