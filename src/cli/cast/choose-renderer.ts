import { createInterface } from 'node:readline/promises'
import { PlayheadError } from '../../common/errors.js'
import { printable } from '../../common/printable.js'
import { findRenderers } from '../../dlna/cast/discovery.js'
import type { RendererDetails } from '../../dlna/cast/renderer.js'
import type { Invocation } from '../command.js'
import { networkChoice } from '../settings/settings.js'
import { canAsk } from '../stream/choose-files.js'
import { output } from '../terminal/output.js'
import { UsageError } from '../usage-error.js'

/** The renderer with that name or address, or else the only one with it in its name, or else the one that the user picks. */
export async function chooseRenderer(name: string, { settings, signal }: Invocation): Promise<RendererDetails> {
  const wanted = name.toLowerCase()
  const isNamed = (renderer: RendererDetails): boolean =>
    [renderer.name.toLowerCase(), renderer.address].includes(wanted)
  output.note('Looking for televisions…')
  const found = await findRenderers({ networks: networkChoice(settings), signal, isWanted: isNamed })
  if (found.length === 0) {
    const advice = 'check that it is on, on this network, and set to accept casts'
    throw new PlayheadError('NOT_FOUND', `No television or other DLNA renderer answered; ${advice}.`)
  }

  const fitting = found.filter(renderer => renderer.name.toLowerCase().includes(wanted))
  const chosen = found.find(isNamed) ?? (fitting.length === 1 ? fitting[0] : undefined)
  if (chosen) return chosen
  if (fitting.length === 0) {
    throw new PlayheadError(
      'NOT_FOUND',
      `No renderer is called "${printable(name)}"; these answered: ${listOf(found)}.`
    )
  }
  if (!canAsk()) throw new UsageError(`There are several renderers; give --cast the name of one: ${listOf(fitting)}.`)
  return ask(fitting, signal)
}

async function ask(renderers: readonly RendererDetails[], signal: AbortSignal): Promise<RendererDetails> {
  renderers.forEach((renderer, place) => output.say(`  ${place + 1}  ${labelOf(renderer)}`))
  const terminal = createInterface({ input: process.stdin, output: process.stderr })
  // Ctrl-C and Ctrl-D close it, and send no signal.
  const quit = (): boolean => process.emit('SIGINT')
  terminal.on('close', quit)
  try {
    for (;;) {
      const chosen =
        renderers[Number(await terminal.question(`Play on which? (1-${renderers.length}) `, { signal })) - 1]
      if (chosen) return chosen
    }
  } finally {
    terminal.off('close', quit).close()
  }
}

function listOf(renderers: readonly RendererDetails[]): string {
  return renderers.map(labelOf).join(', ')
}

function labelOf({ name, address }: RendererDetails): string {
  return `"${name}" (${address})`
}
