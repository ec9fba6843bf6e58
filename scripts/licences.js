import fs from 'node:fs'
import path from 'node:path'

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/
const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i

/**
 * The licence of every package that one of these bundled files belongs to.
 * @param {string[]} files
 */
export function licenceNotices(files) {
  const folders = new Set(files.flatMap(file => PACKAGE_FOLDER.exec(file)?.[0] ?? []))
  const notices = [...new Set([...folders].map(notice))].sort()
  return `${['playhead bundles the following packages.', ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)}\n`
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
  if (fs.existsSync(compiledIn)) texts.push(fs.readFileSync(compiledIn, 'utf8').trim())
  return [`${name} ${version}${license ? ` (${license})` : ''}`, ...texts].join('\n\n')
}
