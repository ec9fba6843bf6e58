import type { Invocation } from '../command.js'
import { fileLines, inspect } from '../inspect.js'
import { selectFiles } from '../selection.js'
import { output } from '../terminal/output.js'
import { fileFlags } from './flags.js'

/** Prints a line for each file: index, size, path. With --select, only for those that it would choose. */
export async function listFiles(source: string | Uint8Array, invocation: Invocation): Promise<void> {
  const { settings } = invocation
  const { files: all } = await inspect(source, invocation)
  const files = settings.has(fileFlags.select) ? await selectFiles(all, settings.get(fileFlags.select)) : all
  for (const line of fileLines(files)) output.print(line)
}
