import { messageOf, PlayheadError } from '../../common/errors.js'
import { type Guard, isString, shaped } from '../../common/guards.js'
import { requestJson } from '../../net/local/request-json.js'

const isRefusal = shaped<{ error: { message: string } }>({ error: shaped<{ message: string }>({ message: isString }) })

/** The fault is not the request's, so another would fare no better. */
export class OutOfReach extends PlayheadError {
  constructor(url: string, reason: string) {
    super('STATE_IN_USE', `The daemon at ${url} ${reason}.`)
  }
}

/** The API of another playhead on this machine. */
export class Daemon {
  /** As its links give it. */
  readonly url: string
  readonly token: string | undefined
  readonly #host: string | undefined

  constructor({ url, host, token }: { url: string; host?: string | undefined; token?: string | undefined }) {
    this.url = url
    this.token = token
    this.#host = host
  }

  /** `route` is such as `GET api/status`. A refusal is thrown in the daemon's own words. */
  async call<Answer>(route: string, isAnswer: Guard<Answer>, signal: AbortSignal, body?: unknown): Promise<Answer> {
    const [method = '', path = ''] = route.split(' ')
    const headers = this.token ? { authorization: `Bearer ${this.token}` } : {}
    const request = { method, body, headers, host: this.#host, signal }
    const { status, answer } = await requestJson(new URL(path, this.url), request).catch((error: unknown) => {
      const isLate = signal.reason instanceof DOMException && signal.reason.name === 'TimeoutError'
      const problem = isLate ? 'gives no answer' : `cannot be reached (${messageOf(error)})`
      throw new OutOfReach(this.url, `${problem}; see its log`)
    })
    if (status < 300 && isAnswer(answer)) return answer
    if (status === 401)
      throw new OutOfReach(this.url, 'wants its token; give that in the config file or in PLAYHEAD_TOKEN')
    if (isRefusal(answer)) throw new PlayheadError('INVALID_ARGUMENT', answer.error.message)
    throw new OutOfReach(this.url, `gives an answer that is not understood (status ${status}); restart it`)
  }
}
