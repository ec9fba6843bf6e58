// Shows a message to someone who has no terminal. It may quote a stranger's link, so it is shown as plain text.
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { printable } from '../../common/printable.js'
import { findBrowser, findCommand } from '../players/find-player.js'
import { openBrowser } from '../players/launch.js'
import { systemProgram } from './registry.js'

const MAX_CHARACTERS = 700
/** A notification is handed over at once. A dialog that lasts this long is taken to be on the screen. */
const WAIT_MS = { notification: 5000, dialog: 2000, browser: 30_000 }
/** A dialog closes by itself after `seconds`. The icons are Windows's. */
const NEWS = { seconds: 8, icon: 64 }
const FAILURE = { seconds: 600, icon: 16 }

/** For news that may be missed. */
export async function notify(message: string): Promise<void> {
  const text = plain(message)
  await (process.platform === 'win32' ? showMessageBox(text, NEWS) : showNotification(text)).catch(() => undefined)
}

/** Tries one way after another, and waits for no answer. */
export async function showFailure(message: string): Promise<void> {
  const text = plain(message)
  const isShown =
    process.platform === 'win32'
      ? await showMessageBox(text, FAILURE).catch(() => false)
      : (await showNotification(text)) || (await showDialog(text))
  // The message is also on standard error, and nothing is left to try.
  if (!isShown) await showInBrowser(text).catch(() => undefined)
}

async function showNotification(text: string): Promise<boolean> {
  const attempts =
    process.platform === 'darwin'
      ? [['osascript', '-e', 'on run a', '-e', 'display notification (item 1 of a)', '-e', 'end', `playhead: ${text}`]]
      : notifiers(withoutMarkup(text))
  for (const attempt of attempts) if ((await run(attempt, WAIT_MS.notification)) === 'succeeded') return true
  return false
}

function plain(message: string): string {
  return printable(message.length > MAX_CHARACTERS ? `${message.slice(0, MAX_CHARACTERS)}…` : message)
}

function withoutMarkup(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')
}

/** notify-send and kdialog read C's escapes. */
function withoutEscapes(text: string): string {
  return text.replaceAll('\\', '\\\\')
}

function notifiers(body: string): string[][] {
  const name = 'org.freedesktop.Notifications'
  const call = ['call', '--session', `--dest=${name}`, '--object-path=/org/freedesktop/Notifications']
  // gdbus reads its arguments as GVariants, whose strings are written as JSON's are.
  const values = ['"playhead"', '@u 0', '""', '"playhead"', JSON.stringify(body), '@as []', '@a{sv} {}', '@i -1']
  return [
    ['notify-send', '--app-name=playhead', '--', 'playhead', withoutEscapes(body)],
    ['gdbus', ...call, `--method=${name}.Notify`, ...values]
  ]
}

async function showDialog(text: string): Promise<boolean> {
  const dialogs = [
    ['zenity', '--error', '--title=playhead', '--no-markup', `--text=${text}`],
    ['kdialog', '--title=playhead', `--error=<p>${withoutEscapes(withoutMarkup(text))}</p>`],
    ['xmessage', '-center', '-timeout', String(FAILURE.seconds), `playhead: ${text}`.replace(/(.{60,}?) /g, '$1\n')]
  ]
  for (const dialog of dialogs) if ((await run(dialog, WAIT_MS.dialog)) !== 'failed') return true
  return false
}

/** The script is fixed, and finds the text in a variable. */
async function showMessageBox(text: string, { seconds, icon }: typeof NEWS): Promise<boolean> {
  const folder = await mkdtemp(join(tmpdir(), 'playhead-'))
  try {
    const script = join(folder, 'message.js')
    const call = `shell.Popup(shell.Environment('Process').Item('MESSAGE'), ${seconds}, 'playhead', ${icon})`
    await writeFile(script, `var shell = new ActiveXObject('WScript.Shell'); ${call}`)
    // An editor may have taken over .js, so the engine is named. Wine refuses that.
    for (const engine of [['//E:JScript'], []]) {
      const commandLine = [systemProgram('wscript.exe'), ...engine, script]
      if ((await run(commandLine, WAIT_MS.notification, { MESSAGE: text })) !== 'failed') return true
    }
    return false
  } finally {
    await rm(folder, { recursive: true, force: true }).catch(() => undefined)
  }
}

/** Served, since a browser in a sandbox can read no temporary file. */
async function showInBrowser(text: string): Promise<void> {
  const browser = findBrowser()
  const path = `/${randomUUID()}`
  const server = createServer((request, response) => {
    if (request.url !== path) return void response.writeHead(404).end()
    response.writeHead(200, { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' })
    response.end(`playhead: ${text}\n`, () => server.emit('shown'))
  })
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening')
    const address = server.address()
    if (address === null || typeof address === 'string') return
    const shown = once(server, 'shown', { signal: AbortSignal.timeout(WAIT_MS.browser) })
    await Promise.all([shown, openBrowser(browser, `http://127.0.0.1:${address.port}${path}`)])
  } finally {
    server.close()
  }
}

/** The program may outlast playhead. */
async function run(
  [name = '', ...args]: readonly string[],
  milliseconds: number,
  variables: Record<string, string> = {}
): Promise<'succeeded' | 'failed' | 'running'> {
  try {
    const env = { ...process.env, ...variables }
    const child = spawn(findCommand(name).program, args, { env, stdio: 'ignore', detached: true })
    const ended = once(child, 'exit').then(() => (child.exitCode === 0 ? 'succeeded' : 'failed'))
    return await Promise.race([ended, sleep(milliseconds, 'running' as const)])
  } catch {
    return 'failed'
  }
}
