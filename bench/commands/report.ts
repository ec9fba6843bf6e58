import { parseArgs } from 'node:util'
import type { Benchmark } from '../benchmark.js'
import { REPORT_FLAGS, markdown, writeReports } from '../streaming/report.js'
import { mergeTrials } from '../streaming/results.js'

export default {
  usage: `npm run bench -- report RESULTS.json... [--markdown FILE] [--svg FILE]

Merges earlier streaming runs and prints their tables.
A trial in a later file replaces an earlier one of the same scenario, client and seed.`,

  prepare(args) {
    const { values, positionals } = parseArgs({ args, options: REPORT_FLAGS, allowPositionals: true })
    if (positionals.length === 0) throw new Error('Name a file that "npm run bench -- --json FILE" wrote.')
    const trials = mergeTrials(positionals)
    process.stdout.write(markdown(trials))
    writeReports(trials, values)
  }
} satisfies Benchmark
