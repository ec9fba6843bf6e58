import { expect } from 'vitest'
import { ask } from '../../support/http.js'

/** Shakes hands as Sonarr does, with a GET. `rpc` gives a call's arguments, and `rpc.result` its result. */
export async function connect(root: string, headers = {}) {
  const url = `${root}transmission/rpc`
  const greeting = await ask(url, { headers })
  expect(greeting.status).toBe(409)
  const session = { ...headers, 'x-transmission-session-id': greeting.headers['x-transmission-session-id'] }
  const post = (options: object) => ask(url, { method: 'POST', headers: session, ...options })
  const send = async (method: string, given?: object) => (await post({ json: { method, arguments: given } })).json

  async function rpc(method: string, given?: object) {
    const answer = await send(method, given)
    expect(answer.result).toBe('success')
    return answer.arguments
  }
  return Object.assign(rpc, {
    post,
    result: async (method: string, given?: object) => (await send(method, given)).result
  })
}

export const basic = (credentials: string) => ({
  authorization: `Basic ${Buffer.from(credentials).toString('base64')}`
})
