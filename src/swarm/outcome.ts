import { systemCode } from '../common/errors.js'
import { isUnroutable } from '../net/failure.js'

/**
 * How far the last request to a tracker or the DHT got, from best to worst. `refused` is any sign of life that is not
 * an answer, and `unresolved` is a name for which no name server answered.
 */
export const OUTCOMES = ['answered', 'refused', 'silent', 'no-such-name', 'unresolved', 'no-route'] as const
export type Outcome = (typeof OUTCOMES)[number]

const BY_CODE: Partial<Record<string, Outcome>> = {
  ETIMEDOUT: 'silent',
  EHOSTUNREACH: 'silent',
  EPROXY: 'silent',
  ENOTFOUND: 'no-such-name',
  EAI_AGAIN: 'unresolved',
  ENODATA: 'no-route',
  ELOCAL: 'no-route',
  // A firewall on this machine.
  EPERM: 'no-route',
  EACCES: 'no-route'
}

export function outcomeOf(error: unknown): Outcome {
  return isUnroutable(error) ? 'no-route' : (BY_CODE[systemCode(error) ?? ''] ?? 'refused')
}

export function bestOutcome(outcomes: readonly (Outcome | undefined)[]): Outcome | undefined {
  return OUTCOMES.find(outcome => outcomes.includes(outcome))
}
