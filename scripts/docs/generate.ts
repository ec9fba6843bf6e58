// The manual's reference tables come from the source. A page has each between `<!-- generated: NAME -->` and `<!-- end -->`.
import fs from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { apiRows, routeRows } from './routes.js'
import { flagRows, optionRows } from './settings.js'

/** Each gives its rows, of which the first is the header. */
type Tables = Record<string, () => string[][]>

const TABLES: Tables = {
  flags: flagRows,
  'client options': () => optionRows('client'),
  'torrent options': () => optionRows('torrent'),
  'server options': () => optionRows('server'),
  routes: routeRows,
  'API routes': apiRows
}

const DOCS = fileURLToPath(new URL('../../docs', import.meta.url))
const BLOCK = /^(<!-- generated: (.+) -->\r?\n)(?:(?!<!--).*\r?\n)*(<!-- end -->)?/gm

/** The pages whose tables are out of date, each with the text that it should have. */
export function stalePages(folder = DOCS, tables = TABLES): { path: string; text: string }[] {
  const unused = new Set(Object.keys(tables))
  const pages = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter(page => page.endsWith('.md'))
  const stale = pages.flatMap(page => {
    const path = join(folder, page)
    const before = fs.readFileSync(path, 'utf8')
    const text = before.replace(BLOCK, (_, start: string, name: string, end?: string) => {
      const rows = tables[name]?.()
      if (!rows) throw new Error(`${path} asks for the table "${name}", and there is none.`)
      if (!end) throw new Error(`The table "${name}" in ${path} needs <!-- end --> after it.`)
      unused.delete(name)
      return `${start}${markdown(rows)}\n${end}`
    })
    return text === before ? [] : [{ path, text }]
  })
  if (unused.size > 0) throw new Error(`No page has the table "${[...unused].join('" or "')}".`)
  return stale
}

function markdown([header = [], ...rows]: string[][]): string {
  return [header, header.map(() => '---'), ...rows]
    .map(cells => `|${cells.map(cell => (cell ? ` ${cell.replaceAll('|', '\\|')} |` : ' |')).join('')}\n`)
    .join('')
}
