// The child process of SystemResolver: each message is a name, and is answered with its addresses.
import { lookup } from 'node:dns'
import type { SystemAnswer } from './system-resolver.js'

process.on('message', (name: string) => {
  lookup(name, { all: true }, (error, found) => {
    const answer: SystemAnswer = error
      ? { name, addresses: [], code: error.code }
      : { name, addresses: found.map(({ address }) => address) }
    process.send?.(answer)
  })
})

// An ordinary exit would wait for the look-ups.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'))
