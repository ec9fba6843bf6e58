// Turns the flags that name clients, scenarios and seeds into a list of trials.
import { pathToFileURL } from 'node:url'
import { CLIENTS, RIVAL_CLIENTS, type ClientName } from '../clients.js'
import { AUDIENCE_SCENARIOS, EXTRA_FIELD_SCENARIOS, FIELD_SCENARIOS, PLAYER_SCENARIOS } from '../field/scenarios.js'
import { DEFAULT_SCENARIOS, EXTRA_SCENARIOS, type Scenario, type Scenarios } from './scenarios.js'
import { draw, type TrialSpec } from './trial.js'

export const PLAN_FLAGS = {
  clients: { type: 'string' },
  scenarios: { type: 'string' },
  seeds: { type: 'string', default: '1' },
  from: { type: 'string' }
} as const

export const GROUPS = {
  field: FIELD_SCENARIOS,
  scripted: DEFAULT_SCENARIOS,
  players: PLAYER_SCENARIOS,
  audience: AUDIENCE_SCENARIOS,
  extra: { ...EXTRA_FIELD_SCENARIOS, ...EXTRA_SCENARIOS }
}

export const DEFAULT_GROUPS = 'field,scripted,players,audience'

function unknownName(kind: string, name: string, known: readonly string[]): never {
  throw new Error(`There is no ${kind} "${name}". Choose from ${known.join(', ')}.`)
}

function chooseClients(list: string): ClientName[] {
  return list.split(',').map(name => CLIENTS.find(client => client === name) ?? unknownName('client', name, CLIENTS))
}

function defaultClients({ audience }: Scenario): ClientName[] {
  return ['playhead', ...RIVAL_CLIENTS, ...(audience ? (['libtorrent-rarest'] as const) : [])]
}

function exportsScenarios(exports: unknown): exports is { scenarios: Scenarios } {
  return (
    typeof exports === 'object' && exports !== null && 'scenarios' in exports && exports.scenarios instanceof Object
  )
}

async function importScenarios(file: string): Promise<Scenarios> {
  const exports: unknown = await import(pathToFileURL(file).href)
  if (!exportsScenarios(exports)) throw new Error(`${file} must export "scenarios".`)
  return exports.scenarios
}

function merge(groups: readonly Scenarios[]): Scenarios {
  return Object.fromEntries(groups.flatMap(scenarios => Object.entries(scenarios)))
}

async function chooseScenarios(list: string | undefined, from: string | undefined): Promise<Scenarios> {
  const all = from ? await importScenarios(from) : merge(Object.values(GROUPS))
  const choices = new Map<string, Scenarios>(Object.entries(from ? { all } : { all, ...GROUPS }))
  for (const [name, make] of Object.entries(all)) choices.set(name, { [name]: make })
  const names = (list ?? (from ? 'all' : DEFAULT_GROUPS)).split(',')
  const chosen = names.map(name => choices.get(name) ?? unknownName('scenario', name, [...choices.keys()]))
  return merge(chosen)
}

/** Seed by seed, with the clients in turn, so that a run that is cut short has compared like with like. */
export async function planTrials(flags: {
  clients?: string
  scenarios?: string
  seeds: string
  from?: string
}): Promise<TrialSpec[]> {
  const named = flags.clients === undefined ? undefined : chooseClients(flags.clients)
  const scenarios = Object.entries(await chooseScenarios(flags.scenarios, flags.from))
  const draws = flags.seeds.split(',').flatMap(seed => scenarios.map(([scenario, make]) => ({ scenario, seed, make })))
  return draws.flatMap(spec => (named ?? defaultClients(draw(spec).scenario)).map(client => ({ ...spec, client })))
}
