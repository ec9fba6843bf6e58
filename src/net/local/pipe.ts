import { connect, type Socket } from 'node:net'

/** Connects to a program on this machine by a Unix socket or a named pipe, to which no proxy or interface applies. */
export function connectToPipe(path: string, onConnect: () => void): Socket {
  return connect({ path }, onConnect)
}
