import fs from 'node:fs'
import path from 'node:path'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i

/** The licences that packages keep in inner folders. @type {Record<string, string[]>} */
const VENDORED = {
  koffi: ['vendor/node-addon-api/LICENSE.md', 'vendor/node-api-headers/LICENSE'],
  'utp-native': ['deps/libutp/LICENSE']
}
const HEADING = 'playhead bundles the following packages.'
const RULE = `\n\n${'-'.repeat(80)}\n\n`

/**
 * The licence of every package that one of these bundled files belongs to.
 * @param {string[]} files
 * @param {string[]} others Further notices, or earlier results of this function.
 */
export function licenceNotices(files, others = []) {
  const folders = new Set(files.flatMap(file => PACKAGE_FOLDER.exec(file)?.[0] ?? []))
  const given = others.flatMap(text => (text.startsWith(HEADING) ? text.trim().split(RULE).slice(1) : text.trim()))
  const notices = [...new Set([...[...folders].map(notice), ...given])].sort()
  return `${[HEADING, ...notices].join(RULE)}\n`
}

/** @param {string} folder */
function notice(folder) {
  const { name, version, license, author } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'))
  const texts = fs
    .readdirSync(folder, { withFileTypes: true })
    .filter(entry => entry.isFile() && LICENCE_FILE.test(entry.name))
    .map(entry => fs.readFileSync(path.join(folder, entry.name), 'utf8').trim())
  if (texts.length === 0) texts.push(`By ${author?.name ?? author ?? 'its authors'}. It ships no licence file.`)
  // What a package has compiled in, and does not itself give the licences of.
  const compiledIn = path.join(import.meta.dirname, 'notices', `${name}.txt`)
  const vendored = (VENDORED[name] ?? []).map(file => path.join(folder, file))
  if (fs.existsSync(compiledIn)) texts.push(fs.readFileSync(compiledIn, 'utf8').trim())
  texts.push(...vendored.map(file => fs.readFileSync(file, 'utf8').trim()))
  return [`${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n')
}
