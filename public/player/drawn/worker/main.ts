// Subtitles come from strangers and are parsed by WebAssembly, so that happens here: off the page's thread, and under a policy of its own.
import { messageOf } from '../../../../src/common/errors.js'
import '../../../polyfills.js'
import type { Answer, Command, Painter } from '../messages.js'
import { openAss } from './ass.js'
import { openPictures } from './pictures.js'

let painter: Painter | undefined
let inTurn = Promise.resolve()

async function obey(command: Command): Promise<void> {
  if ('open' in command) painter = await (command.open === 'ass' ? openAss() : openPictures(command.open))
  else if ('header' in command) painter?.header(command.header)
  else if ('packet' in command) painter?.packet(command.packet)
  else if ('font' in command) painter?.font?.(command.font)
  else answer(painter?.draw(command.draw) ?? {})
}

function answer(message: Answer): void {
  const parts = 'picture' in message ? message.picture?.parts : undefined
  postMessage(message, { transfer: parts?.map(({ image }) => image.data.buffer) })
}

addEventListener('message', ({ data }: MessageEvent<Command>) => {
  inTurn = inTurn.then(() => obey(data)).catch((error: unknown) => answer({ failure: messageOf(error) }))
})
