// VLC's console, on its standard input and output. Unlike its web interface, that opens no port and needs no password.
import { createInterface } from 'node:readline'
import type { Readable, Writable } from 'node:stream'
import type { OwnOptions } from './own-options.js'
import type { Remote, Report } from './remote.js'

const POLL_MS = 500
/** The numbers come bare, and the next episode may begin between two answers. So what plays is asked before and after. */
const QUESTIONS = 'status\nget_time\nget_length\nstatus\n'
const ANSWERS = /\( new input: (.+) \)\n(?:\(.*\n)*?\( state \w+ \)\n(\d+)\n(\d+)\n\( new input: \1 \)\n$/
const ANSWER =
  /^(?:> )*(?:\( .* \)|\d*|VLC media player .*|Command Line Interface .*|Shutting down\.|Bye-bye!|.* \[cli\] lua interface.*)$/
const LINES_KEPT = 8

export class VlcRemote implements Remote {
  readonly args: string[]
  readonly #hear: (report: Report) => void
  #timer: NodeJS.Timeout | undefined

  constructor(own: OwnOptions, hear: (report: Report) => void) {
    // This list adds to --extraintf, which people use more.
    this.args = [`--control=${[own.get('control') ?? [], 'luacli'].flat().join(':')}`]
    this.#hear = hear
  }

  connect({ stdin, stdout }: { stdin: Writable; stdout: Readable }): void {
    let lines: string[] = []
    // A VLC that is slow to start, or has no console, gets no pile of questions.
    let hasSpoken = false
    createInterface({ input: stdout }).on('line', line => {
      hasSpoken = true
      lines = [...lines, `${line.replace(/^(> )+/, '').trim()}\n`].slice(-LINES_KEPT)
      const [, url, time, duration] = ANSWERS.exec(lines.join('')) ?? []
      if (url) this.#hear({ url, time: Number(time), duration: Number(duration) })
    })
    this.#timer = setInterval(() => {
      if (hasSpoken && stdin.writable) stdin.write(QUESTIONS)
      hasSpoken = false
    }, POLL_MS)
  }

  isAnswer(line: string): boolean {
    return ANSWER.test(line.trimEnd().replace(/>$/, ''))
  }

  close(): Promise<void> {
    clearInterval(this.#timer)
    return Promise.resolve()
  }
}
