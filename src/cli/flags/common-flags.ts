import { toggle, type FlagGroup } from './flag.js'

/** Every command takes these. */
export const commonFlags = {
  quiet: toggle('-q, --quiet', 'show no progress, only results, warnings and errors'),
  verbose: toggle('--verbose', "trace each of the scheduler's decisions, and show the stack of an error")
}

export const commonGroup: FlagGroup = { title: 'General', flags: commonFlags }
