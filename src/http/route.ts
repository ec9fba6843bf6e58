// What a table of routes is made of, and the one way in which a request goes through such a table.
import express, { type Express, type NextFunction, type Request, type Response } from 'express'
import type { PlayheadError } from '../common/errors.js'
import { errorHandler } from './errors.js'
import { untilClosed } from './request.js'

export type Params = Partial<Record<string, string>>

/** One request that has been let in. */
export interface Call {
  readonly request: Request
  readonly response: Response
  readonly params: Params
  /** Aborts once the response has ended or its reader has left. */
  readonly signal: AbortSignal
  /** Leaves the request to be refused, as if no route had matched. */
  readonly next: NextFunction
}

export type Handler<Context> = (call: Call & Context) => Promise<void> | void

interface NamedHandler<Loaded> {
  readonly name: string
  readonly load: () => Promise<Loaded>
}

interface Matching {
  /** A regular expression for the whole path, with named groups, where the template is too loose or too strict. */
  readonly pattern?: string
  /** Tells apart two routes with one method and path. */
  readonly when?: (request: Request) => boolean
}

/** `About` is what this table's handlers say of themselves. */
export interface Route<Rule, Context, About = unknown> extends Matching {
  /** GET takes HEAD too, and ANY takes all. */
  readonly method: string
  /** As OpenAPI writes it: `{name}` is a parameter. */
  readonly path: string
  readonly access: Rule
  readonly handler: NamedHandler<Handler<Context> & About>
  readonly matcher: RegExp
}

/** An entry for a table. */
export function route<const Rule, Context, About>(
  method: string,
  path: string,
  access: Rule,
  handler: NamedHandler<Handler<Context> & About>,
  matching: Matching = {}
): Route<Rule, Context, About> {
  const source = matching.pattern ?? `${path.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)')}/?`
  return { method, path, access, handler, ...matching, matcher: new RegExp(`^${source}$`, 'i') }
}

/** Names the handlers that a module exports. It is loaded at the first request for one, and so delays no other. */
export function handlersIn<Module>(
  load: () => Promise<Module> | Module
): <Name extends keyof Module & string>(name: Name) => NamedHandler<Module[Name]> {
  let loading: Promise<Module> | Module | undefined
  return name => ({ name, load: async () => (await (loading ??= load()))[name] })
}

export interface Table<Rule, Context> {
  /** The first that matches is taken. */
  readonly routes: readonly Route<Rule, Context>[]
  /**
   * Sees every request before its handler is even loaded, and one that no route matches with no rule. It refuses by
   * throwing, and gives nothing if it has answered itself. The parameters are not yet decoded.
   */
  admit(
    request: Request,
    response: Response,
    rule: Rule | undefined,
    params: Params
  ): Promise<Context | undefined> | Context | undefined
  /** Answers a request that has been let in, and that no route takes. */
  refuse(request: Request, response: Response): void
  readonly warn: (warning: PlayheadError) => void
}

export function serveTable<Rule, Context>(table: Table<Rule, Context>): Express {
  const app = express().disable('x-powered-by').disable('etag')
  app.use(async (request, response, next) => {
    const { method, path } = request
    const found = table.routes.find(
      route =>
        (route.method === method || route.method === 'ANY' || (route.method === 'GET' && method === 'HEAD')) &&
        route.matcher.test(path) &&
        (route.when?.(request) ?? true)
    )
    const params: Params = found?.matcher.exec(path)?.groups ?? {}
    const context = await table.admit(request, response, found?.access, params)
    if (context && !found) next()
    if (!context || !found) return
    for (const [name, value] of Object.entries(params)) params[name] = value && decodeURIComponent(value)
    const answer = await found.handler.load()
    await answer({ ...context, request, response, params, signal: untilClosed(response), next })
  })
  app.use((request, response) => table.refuse(request, response))
  app.use(errorHandler(table.warn))
  return app
}
