import fs from 'node:fs'
import { parseArgs } from 'node:util'
import type { Benchmark } from '../benchmark.js'
import { parseResults, type Results } from '../streaming/figures.js'
import { REPORT_FLAGS, markdown, writeReports } from '../streaming/report.js'

export default {
  usage: `npm run bench -- report RESULTS.json... [--markdown FILE] [--svg FILE]

Prints the tables of earlier streaming runs. A scenario in a later file replaces the same one in an earlier file.`,

  prepare(args) {
    const { values, positionals } = parseArgs({ args, options: REPORT_FLAGS, allowPositionals: true })
    if (positionals.length === 0) throw new Error('Name a file that "npm run bench -- --json FILE" wrote.')
    const results: Results = {}
    for (const file of positionals) Object.assign(results, parseResults(fs.readFileSync(file, 'utf8')))
    process.stdout.write(markdown(results))
    writeReports(results, values)
  }
} satisfies Benchmark
