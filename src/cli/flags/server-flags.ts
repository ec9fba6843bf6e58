import type { ListenOptions, ServerOptions } from '../../http/index.js'
import { list, toggle, value, withAliases, type FlagGroup } from './flag.js'
import * as parse from './parsers.js'
import type { Settings } from './settings.js'

export const serverFlags = {
  port: value('-p, --port <port>', 'the port to serve on (default: 8888, or any if that is busy)', parse.port),
  host: withAliases(
    value('--host <address>', 'the address to serve on; 0.0.0.0 for other devices (default: 127.0.0.1)', parse.text),
    '--hostname <address>'
  ),
  token: {
    ...value('--token <token>', 'what clients must show (default: generated when one is needed)', parse.text),
    secret: true
  },
  login: toggle('--no-login', 'ask for no token, because a proxy on this machine does the login'),
  allowedHosts: list('--allow-host <name>', 'another name that this server goes by; may be repeated', parse.text),
  cors: list('--cors <origin>', 'let the pages of this origin use the server; may be repeated', parse.text),
  trustProxy: list('--trust-proxy <address>', "believe this proxy's X-Forwarded headers; may be repeated", parse.text)
}

export const serverGroup: FlagGroup = { title: 'Server', flags: serverFlags }

export function serverOptions(settings: Settings): ServerOptions {
  settings.allowOneOf(serverFlags.login, serverFlags.token)
  return {
    token: settings.get(serverFlags.login) && settings.get(serverFlags.token),
    allowedHosts: settings.get(serverFlags.allowedHosts),
    cors: settings.get(serverFlags.cors),
    trustProxy: settings.get(serverFlags.trustProxy)
  }
}

export function listenOptions(settings: Settings): ListenOptions {
  return { port: settings.get(serverFlags.port), host: settings.get(serverFlags.host) }
}
