import type { IncomingMessage } from 'node:http'
import type { CookieOptions, Request, Response } from 'express'
import { readBody } from '../request.js'
import { LIMITS } from '../limits.js'
import type { Secret } from './secret.js'

const YEAR_MS = 365 * 24 * 60 * 60 * 1000

export function isSignedIn(request: IncomingMessage, secret: Secret): boolean {
  const lead = `${cookieName(secret)}=`
  const cookies = (request.headers.cookie ?? '').split(';').map(cookie => cookie.trim())
  return cookies.some(cookie => cookie.startsWith(lead) && secret.hasSigned('session', cookie.slice(lead.length)))
}

export async function tokenInForm(request: Request): Promise<string | undefined> {
  const body = await readBody(request, LIMITS.signInBytes)
  return new URLSearchParams(body.toString()).get('token')?.trim()
}

/** Exchanges the right token for a cookie. The redirect takes the token out of the address bar. */
export function signIn(response: Response, secret: Secret, token: string | undefined, root: URL): void {
  if (!secret.is(token)) {
    showForm(response, token !== undefined)
    return
  }
  response.cookie(cookieName(secret), secret.sign('session'), { ...cookieScope(root), maxAge: YEAR_MS })
  response.redirect(303, root.pathname)
}

export function signOut(response: Response, secret: Secret, root: URL): void {
  response.clearCookie(cookieName(secret), cookieScope(root))
}

function cookieScope(root: URL): CookieOptions {
  return { httpOnly: true, sameSite: 'lax', secure: root.protocol === 'https:', path: root.pathname }
}

/** Cookies ignore ports, so two servers on one machine need two names. */
function cookieName(secret: Secret): string {
  return `playhead-${secret.sign('cookie name').slice(0, 6)}`
}

/** The form has no action, so that the fragment, which names a view of the page, lasts through it and the redirect. */
function showForm(response: Response, wasWrong: boolean): void {
  response.status(401).set({
    'WWW-Authenticate': 'Bearer realm="playhead"',
    'Content-Security-Policy': "default-src 'none'; img-src data:; style-src 'unsafe-inline'; form-action 'self'"
  })
  response.send(`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>Sign in to playhead</title>
<style>
  body { font: 1rem/1.5 system-ui, sans-serif; max-width: 22rem; margin: 15vh auto 0; padding: 0 1rem }
  input, button { font: inherit; box-sizing: border-box; width: 100%; margin: 0.25rem 0 0.75rem; padding: 0.5rem }
</style>
<main>
  <h1>playhead</h1>
  <form method="post">
    <label for="token">Token</label>
    <input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
    <button>Sign in</button>
  </form>
  ${wasWrong ? '<p role="alert"><strong>That is not the token.</strong></p>' : ''}
  <p>Use the token that playhead was given. If it made its own, it said where to find it when it started.</p>
</main>
</html>
`)
}
