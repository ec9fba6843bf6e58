import { inspect } from 'node:util'
import { messageOf, PlayheadError } from '../common/errors.js'
import { printable } from '../common/printable.js'
import { parseCommandLine } from './command-line.js'
import { COMMANDS } from './commands/index.js'
import { commonFlags } from './flags/common-flags.js'
import { supervise, type Lifetime } from './lifetime.js'
import { output } from './terminal/output.js'
import { UsageError } from './usage-error.js'

async function run(args: readonly string[], lifetime: Lifetime): Promise<void> {
  const entry = COMMANDS.find(({ name }) => name === args[0])
  if (!entry) throw new UsageError(`Name a command: ${COMMANDS.map(({ name }) => name).join(', ')}.`)
  const { command } = await entry.load()
  const commandLine = parseCommandLine(
    { name: `playhead ${entry.name}`, summary: entry.summary },
    command,
    args.slice(1)
  )
  if (!commandLine) return
  output.quiet = commandLine.settings.get(commonFlags.quiet)
  output.verbose = commandLine.settings.get(commonFlags.verbose)
  await command.run({ ...commandLine, ...lifetime })
}

function report(error: unknown): void {
  const advice = output.verbose ? '' : '; run it again with --verbose to see where'
  const message =
    error instanceof PlayheadError ? error.message : `Something unexpected went wrong (${messageOf(error)})${advice}.`
  output.error(message)
  if (output.verbose) for (const line of inspect(error).split('\n')) output.say(printable(line))
}

const { status, errors } = await supervise(lifetime => run(process.argv.slice(2), lifetime))
output.endLive()
errors.forEach(report)
process.exit(errors[0] instanceof UsageError ? 2 : errors.length > 0 ? 1 : status)
