// The parts of untyped packages that we use.

declare module 'utp-native' {
  import type { EventEmitter } from 'node:events'

  export interface UtpConnection extends EventEmitter {
    readonly remoteAddress: string
    readonly remotePort: number
    write(bytes: Buffer, done: (error?: Error | null) => void): void
    destroy(): void
  }

  interface UtpSocket extends EventEmitter<{
    listening: []
    error: [Error]
    connection: [UtpConnection]
    message: [Buffer, { address: string; port: number }]
  }> {
    listen(port: number, host: string): void
    /** True refuses new connections. */
    firewall(isOn: boolean): void
    address(): { port: number }
    connect(port: number, host: string): UtpConnection
    send(
      packet: Buffer,
      offset: number,
      length: number,
      port: number,
      host: string,
      done: (error: Error | null) => void
    ): void
    unref(): void
    close(): void
  }

  export default function Utp(options: { allowHalfOpen: boolean }): UtpSocket
}
