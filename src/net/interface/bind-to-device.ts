// On Linux a source address does not choose the interface: the routing table does, and when a VPN's routes go, packets
// with its address leave by the ordinary adapter. SO_BINDTODEVICE does choose it, but Node cannot set that option.
import { closeSync } from 'node:fs'
import { constants } from 'node:os'
import { type Endpoint, familyOf } from '../address.js'
import { netError } from '../failure.js'
import { loadNative } from '../native.js'

const AF = { 4: 2, 6: 10 }
const SOCK = { tcp: 1, udp: 2 }
const SOCK_CLOEXEC = 0o2000000
const SOL_SOCKET = 1
const SO_REUSEADDR = 2
const SO_BINDTODEVICE = 25
/** The size of a sockaddr_in or sockaddr_in6, and where in it the address starts. */
const SOCKADDR = { 4: { size: 16, offset: 4 }, 6: { size: 28, offset: 8 } }

export interface DeviceBinder {
  /** It differs when an interface has been deleted and made again, and is 0 while there is none. */
  index(): number
  /** The descriptor of a new socket that is bound to the interface and to `local`. */
  open(protocol: 'tcp' | 'udp', local: Endpoint): number
}

export async function loadDeviceBinder(name: string): Promise<DeviceBinder> {
  const koffi = await loadNative('koffi')
  const libc = koffi.load(null)
  const call = (prototype: string): ((...args: (number | string | Uint8Array)[]) => number) => {
    const native = libc.func(prototype)
    return (...args) => {
      const result = Number(native(...args))
      if (result >= 0) return result
      const errno = koffi.errno()
      throw netError(Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `errno ${errno}`)
    }
  }
  const socket = call('int socket(int, int, int)')
  const setsockopt = call('int setsockopt(int, int, int, const void *, unsigned int)')
  const bind = call('int bind(int, const void *, unsigned int)')
  const parseIp = call('int inet_pton(int, const char *, void *)')
  const nameToIndex = call('unsigned int if_nametoindex(const char *)')
  const device = Buffer.from(`${name}\0`)
  const on = new Uint8Array(Int32Array.of(1).buffer)

  function sockaddr({ host, port }: Endpoint): Buffer {
    const family = familyOf(host)
    const bytes = Buffer.alloc(SOCKADDR[family].size)
    bytes.set(new Uint8Array(Uint16Array.of(AF[family]).buffer))
    bytes.writeUInt16BE(port, 2)
    parseIp(AF[family], host, bytes.subarray(SOCKADDR[family].offset))
    return bytes
  }

  return {
    index: () => nameToIndex(name),
    open(protocol, local) {
      const fd = socket(AF[familyOf(local.host)], SOCK[protocol] | SOCK_CLOEXEC, 0)
      try {
        setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, device, device.length)
        if (protocol === 'tcp' && local.port > 0) setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, on, on.length)
        const address = sockaddr(local)
        bind(fd, address, address.length)
        return fd
      } catch (error) {
        closeSync(fd)
        throw error
      }
    }
  }
}
