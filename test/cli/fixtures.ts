import fs from 'node:fs'
import path from 'node:path'
import { seededBytes } from '../support/random.js'
import { tempDir } from '../support/temp.js'
import { makeTorrent } from '../support/torrents.js'
import { until } from '../support/until.js'

export const PIECE = 32 * 1024
export const FILM = seededBytes(32 * PIECE, 1)
export const film = makeTorrent(FILM)

/** Out of viewing order. Episode n of the list takes pieces 8n to 8n + 7. */
export const EPISODES = {
  'Show.S01E10.mkv': seededBytes(8 * PIECE, 10),
  'Show.S01E02.mkv': seededBytes(8 * PIECE, 2),
  'Show.S01E01.mkv': seededBytes(8 * PIECE, 3)
}
export const SUBTITLE = '1\n00:00:00,000 --> 00:00:05,000\nHello\n'
export const season = makeTorrent({ ...EPISODES, 'Show.S01E01.en.srt': SUBTITLE, 'notes.txt': 'Hi' }, { name: 'Show' })

export async function bytesAt(url: string, range?: string): Promise<Buffer> {
  const response = await fetch(url, { headers: range ? { range: `bytes=${range}` } : {} })
  if (!response.ok) throw new Error(`${url} gave ${response.status}: ${await response.text()}`)
  return Buffer.from(await response.arrayBuffer())
}

/** The videos under `dir`, by name. */
export function videosIn(dir: string): string[] {
  const paths = fs.readdirSync(dir, { recursive: true, encoding: 'utf8' })
  return paths.flatMap(file => (file.endsWith('.mkv') ? path.basename(file) : [])).sort()
}

export interface Launch {
  args: string[]
  pid: number
  title?: string
}

/** A program that records how it was started, and then runs until it is told to end. */
export function standIn(name: string, dir = tempDir()) {
  const program = path.join(dir, name)
  const [log, ending] = [`${program}.log`, `${program}.end`]
  const script = `#!${process.execPath}
    const fs = require('fs')
    const launch = { args: process.argv.slice(2), pid: process.pid, title: process.env.PLAYHEAD_TITLE }
    fs.appendFileSync(${JSON.stringify(log)}, JSON.stringify(launch) + '\\n')
    setInterval(() => {
      const status = fs.readFileSync(${JSON.stringify(ending)}, 'utf8')
      if (status === '') return
      console.log('cannot open the display')
      process.exit(Number(status))
    }, 20)`
  fs.mkdirSync(dir, { recursive: true })
  fs.writeFileSync(program, script, { mode: 0o755 })
  fs.writeFileSync(log, '')
  fs.writeFileSync(ending, '')

  const launches = (): Launch[] =>
    fs
      .readFileSync(log, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map(line => JSON.parse(line))
  return {
    dir,
    program,
    launches,
    launched: () => until(() => launches()[0]),
    end: (status = 0) => fs.writeFileSync(ending, String(status))
  }
}

export function isRunning(pid: number): boolean {
  try {
    // An orphan that has ended stays a zombie until someone collects it.
    return !/^\d+ \(.*\) Z/.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}
