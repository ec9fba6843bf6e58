// What `npm start`, `npm test` and `npm run bench` share. It runs before anything is installed, so it imports only
// Node's own modules, and it leaves standard output to the program that comes after.
import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'

export const root = path.resolve(import.meta.dirname, '..')

/**
 * @param {string} message
 * @returns {never}
 */
export function stop(message) {
  console.error(message)
  process.exit(1)
}

/**
 * Runs a command with all its output on standard error, and tells whether it succeeded.
 * @param {string[]} commandLine
 */
export function attempt([command = '', ...args]) {
  // On Windows npm is a batch file, which only a shell can start.
  const shell = process.platform === 'win32' && command === 'npm'
  return spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell }).status === 0
}

/** @param {string} file */
function readJson(file) {
  const fullPath = path.join(root, file)
  return fs.existsSync(fullPath) ? JSON.parse(fs.readFileSync(fullPath, 'utf8')) : undefined
}

/** Those that are absent, or at another version than the lock file's. */
function stalePackages() {
  const locked = readJson('package-lock.json').packages
  const { dependencies, devDependencies } = readJson('package.json')
  return Object.keys({ ...dependencies, ...devDependencies }).filter(name => {
    const folder = `node_modules/${name}`
    const installed = readJson(`${folder}/package.json`)
    return !installed || installed.version !== locked[folder]?.version
  })
}

export function installNpmPackages() {
  const stale = stalePackages()
  if (stale.length === 0) return
  // npm would empty the folder behind the link, which other checkouts use.
  if (fs.lstatSync(path.join(root, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink()) {
    stop(`node_modules is a link to a folder that lacks ${stale.join(', ')}. Run "npm ci" where it points.`)
  }
  console.error('Installing npm packages…')
  if (!attempt(['npm', 'ci', '--include=dev', '--prefer-offline', '--no-audit', '--no-fund'])) {
    stop('The npm packages could not be installed. Mend what npm reports above, and try again.')
  }
}

export function build() {
  if (!attempt([process.execPath, 'scripts/build.js'])) stop('The build failed.')
}

/**
 * In this same process, with these arguments before the user's.
 * @param {string[]} args
 */
export async function runVitest(...args) {
  const vitest = path.join(root, 'node_modules/vitest/vitest.mjs')
  process.argv.splice(1, 1, vitest, 'run', ...args)
  await import(pathToFileURL(vitest).href)
}
