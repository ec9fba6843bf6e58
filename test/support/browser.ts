// @module-tag system
import fs from 'node:fs'
import path from 'node:path'
import axe, { type AxeResults, type RunOptions } from 'axe-core'
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core'
import { onCleanup } from './cleanup.js'

declare global {
  /** In a page, once its source has been run there. */
  var axe: { run(options: RunOptions): Promise<AxeResults> }
}

/** It leads to loopback, but a browser treats it as any machine on a LAN: not a secure context. */
export const LAN_HOST = 'nas.test'

/** The Chromium on PATH, which can look up no name but LAN_HOST. It is mute unless it is given a sound server. */
export async function launchBrowser(pulseServer?: string): Promise<Browser> {
  const folders = (process.env.PATH ?? '').split(path.delimiter)
  const places = folders.flatMap(folder => ['chromium', 'chromium-browser'].map(name => path.join(folder, name)))
  const executablePath = places.find(place => fs.existsSync(place))
  if (!executablePath) throw new Error('These tests need Chromium on PATH.')

  const browser = await chromium.launch({
    executablePath,
    ...(pulseServer && { env: { ...process.env, PULSE_SERVER: pulseServer }, ignoreDefaultArgs: ['--mute-audio'] }),
    args: [
      '--disable-background-networking',
      `--host-resolver-rules=MAP ${LAN_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`,
      '--autoplay-policy=no-user-gesture-required'
    ]
  })
  onCleanup(() => browser.close())
  return browser
}

/** A page with a profile of its own. `errors` collects its console's errors and what it throws. */
export async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options })
  onCleanup(() => page.close())
  page.setDefaultTimeout(60_000)

  const errors: string[] = []
  const requests: string[] = []
  page.on('console', message => message.type() === 'error' && errors.push(message.text()))
  page.on('pageerror', error => errors.push(String(error)))
  page.on('request', request => requests.push(request.url()))
  await page.goto(url)
  return { page, errors, requests }
}

/** What axe finds, of any gravity, in light and in dark. */
export async function accessibilityFindings(page: Page): Promise<string[]> {
  await page.evaluate(axe.source)
  const findings: string[] = []
  for (const colorScheme of ['light', 'dark'] as const) {
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' })
    const { violations } = await page.evaluate(() =>
      globalThis.axe.run({ resultTypes: ['violations'], preload: false })
    )
    findings.push(...violations.flatMap(({ id, nodes }) => nodes.map(node => `${colorScheme}, ${id}: ${node.html}`)))
  }
  return findings
}
