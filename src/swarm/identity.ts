import { randomBytes } from 'node:crypto'
import { packageVersion } from '../common/package-files.js'

export const CLIENT_NAME = `playhead ${packageVersion()}`
/** One character for each part of the version (BEP 20). */
const PEER_ID_PREFIX = `-PH${packageVersion()
  .split('.', 3)
  .map(part => (parseInt(part) % 36).toString(36))
  .join('')}0-`

/** In hex, as all peer ids are here. */
export function newPeerId(): string {
  return Buffer.from(PEER_ID_PREFIX + randomBytes(9).toString('base64url')).toString('hex')
}

/** The program and version that an id such as `-LT2080-…` spells out. */
export function clientOf(peerId: string): string {
  const [, program, version] = /^-([A-Za-z~]{2})(\w{4})-/.exec(Buffer.from(peerId, 'hex').toString('latin1')) ?? []
  return program && version ? `${program} ${version}` : 'unknown'
}
