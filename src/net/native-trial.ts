// The child process in which native.ts tries a package. Some load well and die at their first call, so each is used.
import { once } from 'node:events'
import { writeSync } from 'node:fs'
import { createRequire } from 'node:module'
import { packed } from '../common/executable.js'
import type { NativePackages } from './native.js'

const [name, parentFile = ''] = process.argv.slice(-2)
const load: <Name extends keyof NativePackages>(name: Name) => NativePackages[Name] =
  packed?.require ?? createRequire(parentFile)

async function use(): Promise<void> {
  if (name === 'utp-native') {
    const socket = load(name)({ allowHalfOpen: false })
    socket.listen(0, '127.0.0.1')
    await once(socket, 'listening')
    socket.close()
  } else if (name === 'node-datachannel') {
    new (load(name).PeerConnection)('trial', { iceServers: [] }).close()
  } else if (name === 'koffi') {
    load(name).load(null).func('int getpid()')()
  }
}

// An error is no danger: the parent will meet it too, and can catch it.
void use()
  .catch((error: unknown) => writeSync(1, `${String(error)}\n`))
  .then(() => {
    writeSync(1, 'survived')
    process.kill(process.pid, 'SIGKILL')
  })
