// These scripts run in a network namespace of their own, on the built library.
import fs from 'node:fs'
import path from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Client } from '../../../dist/index.js'

const folder = () => fs.mkdtempSync(path.join(process.argv[2], 'folder-'))

export function client(options) {
  const off = { dht: false, lsd: false, portMapping: false, webRtc: { iceServers: [] } }
  return new Client({ dir: folder(), stateDir: folder(), ...off, ...options })
}

export function fileWith(text) {
  const file = path.join(folder(), 'file.txt')
  fs.writeFileSync(file, text)
  return file
}

export async function until(condition) {
  while (!condition()) await setTimeout(10)
}
