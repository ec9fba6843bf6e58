import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import type { RequestListener, ServerOptions } from 'node:http'
// eslint-disable-next-line local/import-layers -- It only listens.
import { createServer, type Server } from 'node:https'
import { isIP } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
// eslint-disable-next-line local/import-layers -- It only checks a certificate.
import { createSecureContext } from 'node:tls'
import { messageOf, PlayheadError, systemCode } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { LIMITS } from './limits.js'
import type { ListenOptions } from './types.js'

/** The files are read again, and not watched, since certbot and Kubernetes renew them by changing links on the way. */
const REVIEW_MS = 1000
/** A renewal writes one file and then the other, so a bad pair is reported only once it has lasted this many reviews. */
const REVIEWS_BEFORE_WARNING = 3

/** The paths of the two files, or their texts. */
interface Pair {
  readonly cert: string
  readonly key: string
}

/** The certificate and key that a listener presents, as their files have them now. */
export class Certificate {
  readonly #paths: Pair
  readonly #warn: (warning: PlayheadError) => void
  #texts: Pair
  #leaf: X509Certificate
  /** The last that was warned of. */
  #expired: X509Certificate | undefined

  static async open({ tlsCert, tlsKey }: ListenOptions, warn: (warning: PlayheadError) => void): Promise<Certificate> {
    if (tlsCert === undefined || tlsKey === undefined) {
      const missing = tlsCert === undefined ? '--tls-cert' : '--tls-key'
      throw new PlayheadError('INVALID_ARGUMENT', `HTTPS needs a certificate and its key; give ${missing} too.`)
    }
    const paths = { cert: tlsCert, key: tlsKey }
    return new Certificate(paths, await read(paths), warn)
  }

  private constructor(paths: Pair, texts: Pair, warn: (warning: PlayheadError) => void) {
    this.#paths = paths
    this.#warn = warn
    this.#texts = texts
    this.#leaf = this.#check(texts)
    this.#warnIfExpired()
  }

  /** The host names that it lists, without wildcards. */
  get names(): string[] {
    return this.#leaf.subjectAltName?.match(/(?<=(?:^|, )DNS:)[\w.-]+(?=,|$)/g) ?? []
  }

  covers(host: string): boolean {
    return (isIP(host) ? this.#leaf.checkIP(host) : this.#leaf.checkHost(host)) !== undefined
  }

  /** Until `signal` aborts, new connections get a renewed certificate. Those that are open go on. */
  createServer(options: ServerOptions, handler: RequestListener, signal: AbortSignal): Server {
    const server = createServer({ ...options, ...this.#texts, handshakeTimeout: LIMITS.headersMs }, handler)
    return server.once('listening', () => void this.#follow(server, signal))
  }

  async #follow(server: Server, signal: AbortSignal): Promise<void> {
    let failures = 0
    while (await sleep(REVIEW_MS, true, { signal, ref: false }).catch(() => false)) {
      try {
        const texts = await read(this.#paths)
        if (texts.cert !== this.#texts.cert || texts.key !== this.#texts.key) {
          this.#leaf = this.#check(texts)
          this.#texts = texts
          server.setSecureContext(texts)
        }
        failures = 0
      } catch (cause) {
        if (++failures !== REVIEWS_BEFORE_WARNING) continue
        this.#warn(new PlayheadError('NETWORK', `${messageOf(cause)} The last good pair stays in use.`, { cause }))
      } finally {
        this.#warnIfExpired()
      }
    }
  }

  /** Gives the first certificate of the chain. OpenSSL's own errors name neither the file nor the remedy. */
  #check(texts: Pair): X509Certificate {
    const { cert, key } = this.#paths
    const leaf = explained(
      () => new X509Certificate(texts.cert),
      () => `${cert} holds no certificate in PEM format; --tls-cert takes a file such as fullchain.pem.`
    )
    const privateKey = explained(
      // With no passphrase at all, OpenSSL would ask for one at the terminal.
      () => createPrivateKey({ key: texts.key, passphrase: '' }),
      () =>
        texts.key.includes('ENCRYPTED')
          ? `The key in ${key} needs a passphrase; write it without one, with "openssl pkey".`
          : `${key} holds no private key in PEM format; --tls-key takes a file such as privkey.pem.`
    )
    if (!leaf.checkPrivateKey(privateKey)) {
      throw refusal(`The key in ${key} does not match the first certificate in ${cert}; give a pair made together.`)
    }
    explained(
      () => createSecureContext(texts),
      cause => `The certificate in ${cert} cannot be used (${messageOf(cause)}); get a new one.`
    )
    return leaf
  }

  /** It is served all the same, or a server that restarts just before its renewal would stay down. */
  #warnIfExpired(): void {
    const { validTo } = this.#leaf
    if (this.#expired === this.#leaf || Date.parse(validTo) >= Date.now()) return
    this.#expired = this.#leaf
    const { cert } = this.#paths
    this.#warn(refusal(`The certificate in ${cert} expired on ${validTo}, so clients will refuse it; renew it.`))
  }
}

async function read({ cert, key }: Pair): Promise<Pair> {
  const textOf = (path: string, what: string): Promise<string> =>
    readFile(path, 'utf8').catch((cause: unknown) => {
      const reason = systemCode(cause) ?? messageOf(cause)
      throw refusal(`The TLS ${what} ${path} cannot be read (${reason}); check its path and permissions.`, cause)
    })
  return { cert: await textOf(cert, 'certificate'), key: await textOf(key, 'key') }
}

function explained<Result>(work: () => Result, explain: (cause: unknown) => string): Result {
  try {
    return work()
  } catch (cause) {
    throw refusal(explain(cause), cause)
  }
}

function refusal(message: string, cause?: unknown): PlayheadError {
  return new PlayheadError('INVALID_ARGUMENT', printable(message), { cause })
}
