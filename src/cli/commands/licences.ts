import { shippedFile } from '../../common/package-files.js'
import type { Command } from '../command.js'
import { output } from '../terminal/output.js'

export const command: Command = {
  operands: {},
  groups: [],
  examples: ['playhead licences | less'],

  async run() {
    for (const name of ['LICENSE', 'THIRD-PARTY-LICENCES.txt']) output.print((await shippedFile(name)).toString())
  }
}
