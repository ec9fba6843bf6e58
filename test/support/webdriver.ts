// Debian's Firefox and WebKitGTK, which Playwright cannot drive, and Chromium behind the same few methods.
// @module-tag system
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import WebSocket from 'ws'
import { launchBrowser, openPage } from './browser.js'
import { onCleanup } from './cleanup.js'
import { ask } from './http.js'
import { freePort, listen, LOOPBACK } from './ports.js'
import { Program } from './program.js'
import { homeEnv, tempDir } from './temp.js'
import { until } from './until.js'

const HEARD_RATE = 16_000

export interface Tab {
  goto(url: string): Promise<unknown>
  /** Runs the function's source in the page. The argument and the result go as JSON. */
  evaluate<Result, Argument>(run: (argument: Argument) => Result, argument?: Argument): Promise<Awaited<Result>>
  /** A key that is one character. */
  press(key: string): Promise<unknown>
  /** Of the tone that the browser has played in the last tenth of a second, or 0. */
  pitch(): number
  /** As a PNG. */
  screenshot(): Promise<Buffer>
}

export const BROWSERS = { Chromium: openChromium, Firefox: openFirefox, WebKit: openWebKit }

async function openChromium(): Promise<Tab> {
  const speaker = await startSpeaker()
  const { page } = await openPage(await launchBrowser(speaker.env.PULSE_SERVER), 'about:blank')
  return {
    goto: url => page.goto(url),
    evaluate: (run, argument) => page.evaluate(run, argument),
    press: key => page.keyboard.press(key),
    pitch: speaker.pitch,
    screenshot: () => page.screenshot()
  }
}

/** By WebDriver BiDi, which Firefox speaks itself. */
async function openFirefox(): Promise<Tab> {
  const profile = tempDir()
  const speaker = await startSpeaker()
  const proxyPort = await startRefusingProxy()
  const preferences = {
    'network.proxy.type': 1,
    'network.proxy.http': LOOPBACK,
    'network.proxy.http_port': proxyPort,
    'network.proxy.ssl': LOOPBACK,
    'network.proxy.ssl_port': proxyPort,
    'network.proxy.failover_direct': false,
    'network.proxy.allow_bypass': false,
    'network.dns.disabled': true,
    'network.trr.mode': 5,
    'network.captive-portal-service.enabled': false,
    'network.connectivity-service.enabled': false,
    'media.gmp-manager.updateEnabled': false,
    'media.autoplay.default': 0,
    'browser.newtabpage.enabled': false,
    'dom.ipc.processPrelaunch.enabled': false
  }
  const lines = Object.entries(preferences).map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`)
  fs.writeFileSync(path.join(profile, 'user.js'), lines.join(''))
  const args = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0', 'about:blank']
  const command = fs.existsSync('/usr/bin/firefox-esr') ? 'firefox-esr' : 'firefox'
  const env = { ...speaker.env, MOZ_CRASHREPORTER_DISABLE: '1' }
  const firefox = new Program(command, args, { env })
  const [address] = await firefox.waitFor(/ws:\/\/\S+(?=\n)/, 'stderr')

  const socket = new WebSocket(`${address}/session`)
  onCleanup(() => socket.terminate())
  await once(socket, 'open')
  let lastId = 0
  socket.on('message', (text: Buffer) => {
    const answer = JSON.parse(text.toString())
    socket.emit(`answer ${answer.id}`, answer)
  })
  async function send(method: string, params: object) {
    socket.send(JSON.stringify({ id: ++lastId, method, params }))
    const [{ result, message }] = await once(socket, `answer ${lastId}`)
    if (!result || result.exceptionDetails) throw new Error(`${method}: ${message ?? result.exceptionDetails.text}`)
    return result
  }

  await send('session.new', { capabilities: {} })
  const [{ context }] = (await send('browsingContext.getTree', {})).contexts
  return {
    goto: url => send('browsingContext.navigate', { context, url, wait: 'complete' }),
    async evaluate(run, argument) {
      const expression = callOf(run, argument)
      const { result } = await send('script.evaluate', { expression, target: { context }, awaitPromise: true })
      return JSON.parse(result.value).value
    },
    press: key => send('input.performActions', { context, actions: keyActions(key) }),
    pitch: speaker.pitch,
    screenshot: async () => Buffer.from((await send('browsingContext.captureScreenshot', { context })).data, 'base64')
  }
}

/** By classic WebDriver. It has no headless mode, so it gets a display of its own. */
async function openWebKit(): Promise<Tab> {
  const display = new Program('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '1280x900x24'])
  // Killed, it would leave its socket in /tmp.
  onCleanup(() => display.stop('SIGTERM'))
  const [number] = await display.waitFor(/\d+(?=\n)/)
  const speaker = await startSpeaker()
  const port = await freePort()
  const proxy = `http://${LOOPBACK}:${await startRefusingProxy()}`
  const env = {
    ...speaker.env,
    DISPLAY: `:${number}`,
    NO_AT_BRIDGE: '1',
    WEBKIT_DISABLE_COMPOSITING_MODE: '1'
  }
  new Program('WebKitWebDriver', [`--port=${port}`, `--host=${LOOPBACK}`], { env })

  async function send(route: string, json?: object) {
    const body = json && JSON.stringify(json)
    const headers = { 'content-length': Buffer.byteLength(body ?? '') }
    const answer = await ask(`http://${LOOPBACK}:${port}/${route}`, { method: json ? 'POST' : 'GET', headers, body })
    if (answer.status !== 200) throw new Error(`${route}: ${answer.text}`)
    return JSON.parse(answer.text).value
  }

  await until(() => send('status').catch(() => false))
  const args = ['--automation', '--autoplay-policy=allow', `--proxy=${proxy}`, `--ignore-host=${LOOPBACK}`]
  const capabilities = { alwaysMatch: { 'webkitgtk:browserOptions': { args: [...args, '--geometry=1280x900'] } } }
  const session = `session/${(await send('session', { capabilities })).sessionId}`
  return {
    goto: url => send(`${session}/url`, { url }),
    async evaluate(run, argument) {
      const script = `return ${callOf(run, argument)}`
      return JSON.parse(await send(`${session}/execute/sync`, { script, args: [] })).value
    },
    press: key => send(`${session}/actions`, { actions: keyActions(key) }),
    pitch: speaker.pitch,
    screenshot: async () => Buffer.from(await send(`${session}/screenshot`), 'base64')
  }
}

/** A sound server that plays to nowhere, and is listened to. Listening inside the page upsets WebKit's clock. */
async function startSpeaker(): Promise<{ env: Record<string, string>; pitch: Tab['pitch'] }> {
  const home = tempDir()
  const socket = path.join(home, 'socket')
  const env = { ...homeEnv(home), XDG_RUNTIME_DIR: home, PULSE_SERVER: `unix:${socket}` }
  const modules = ['module-null-sink norewinds=1', `module-native-protocol-unix socket=${socket} auth-anonymous=1`]
  const args = ['-n', '--exit-idle-time=-1', '--use-pid-file=no', ...modules.map(module => `--load=${module}`)]
  new Program('pulseaudio', args, { env })
  await until(() => fs.existsSync(socket))

  const format = ['--format=u8', '--channels=1', `--rate=${HEARD_RATE}`, '--latency-msec=50']
  const recorder = new Program('parec', ['--device=null.monitor', ...format], { env })
  function pitch(): number {
    const heard = recorder.stdoutBytes.subarray(-HEARD_RATE / 10)
    const isLoud = heard.some(level => level > 132)
    return isLoud ? 10 * heard.filter((level, place) => level >= 128 && heard[place - 1] < 128).length : 0
  }
  return { env, pitch }
}

/** Whatever a browser asks of the internet by itself ends here. */
function startRefusingProxy(): Promise<number> {
  const proxy = http.createServer((_, response) => response.writeHead(403).end())
  return listen(proxy.on('connect', (_, socket) => socket.destroy()))
}

function callOf(run: (argument: never) => unknown, argument: unknown): string {
  return `Promise.resolve((${String(run)})(${JSON.stringify(argument)})).then(value => JSON.stringify({ value }))`
}

function keyActions(value: string) {
  return [{ type: 'key', id: 'keyboard', actions: ['keyDown', 'keyUp'].map(type => ({ type, value })) }]
}
