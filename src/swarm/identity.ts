import { randomBytes } from 'node:crypto'

export const CLIENT_NAME = 'playhead 0.1.0'
export const USER_AGENT = CLIENT_NAME.replace(' ', '/')
const PEER_ID_PREFIX = '-PH0100-'

/** In hex, as all peer ids are here. */
export function newPeerId(): string {
  return Buffer.from(PEER_ID_PREFIX + randomBytes(9).toString('base64url')).toString('hex')
}

/** The program and version that an id such as `-LT2080-…` spells out. */
export function clientOf(peerId: string): string {
  const [, program, version] = /^-([A-Za-z~]{2})(\w{4})-/.exec(Buffer.from(peerId, 'hex').toString('latin1')) ?? []
  return program && version ? `${program} ${version}` : 'unknown'
}
