import { join } from 'node:path'
import { CAST_KINDS } from '../adapters/cast-kinds.js'
import { ALL_ROUTES } from '../adapters/index.js'
import { App } from '../app/app.js'
import { PlayheadError } from '../common/errors.js'
import type { Client } from '../engine/index.js'
import { TOKEN_NEEDED } from '../http/access/access.js'
import { Server } from '../http/server.js'
import type { ServerOptions } from '../http/types.js'
import { SETTINGS } from '../settings/table.js'
import type { Invocation } from './command.js'
import { UsageError } from './errors.js'
import { networkChoice } from './settings/settings.js'
import { isTerminal, output } from './terminal/output.js'

// Loading this file loads express. Import it with `await import()`, once the first announces have been sent.

/** A server as the flags describe it, which is closed when the command ends. It does not listen yet. */
export function openServer(client: Client, invocation: Invocation, overrides: ServerOptions = {}): Server {
  const { settings } = invocation
  settings.allowOneOf(SETTINGS.login, SETTINGS.token)
  const token = settings.get(SETTINGS.login) && settings.get(SETTINGS.token)
  const options = { ...settings.options('server'), token, tokenFile: tokenFile(client), ...overrides }
  try {
    const app = new App(client, options)
    const server = new Server(app, ALL_ROUTES, options)
    invocation.defer(() => server.close())
    app.castScope = { kinds: CAST_KINDS, networks: networkChoice(invocation.settings) }
    return server
  } catch (error) {
    throw isRefusal(error) ? new UsageError(error.message) : error
  }
}

/** Listens where the flags say, and gives the root URL. */
export async function listen(server: Server, { settings }: Invocation): Promise<string> {
  try {
    return await server.listen(settings.options('listen'))
  } catch (error) {
    if (!isRefusal(error) || error.message !== TOKEN_NEEDED) throw error
    throw new UsageError('--no-login would let other devices in without a token; leave it out, or leave out --host.')
  }
}

/** The server checks its own options, and each of them came from a flag. */
function isRefusal(error: unknown): error is PlayheadError {
  return error instanceof PlayheadError && error.code === 'INVALID_ARGUMENT'
}

/** The address of the web page. It holds the token, if there is one, so it must stay out of logs. */
export function signInUrl(server: Server): string {
  const { root } = server.links()
  return server.token === undefined ? root : `${root}?token=${encodeURIComponent(server.token)}`
}

/** Tells the user how to sign in, if that is needed. Only a terminal is shown the token itself. */
export function explainSignIn(server: Server, client: Client, { settings }: Invocation): void {
  if (server.token === undefined || settings.has(SETTINGS.token)) return
  if (isTerminal) output.note(`Sign in to the web page at ${signInUrl(server)}`)
  else output.note(`The web page and the API need the token that is kept in ${tokenFile(client)}`)
}

function tokenFile(client: Client): string {
  return join(client.stateDir, 'token')
}
