import fs from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'

const docs = fs.readdirSync('docs', { recursive: true, encoding: 'utf8' }).filter(page => page.endsWith('.md'))
const pages = ['README.md', ...docs.map(page => join('docs', page))]

const prose = page => fs.readFileSync(page, 'utf8').replace(/^```[^]*?^```/gm, '')

/** As GitHub makes them from the headings. */
function anchorsOf(page) {
  const headings = [...prose(page).matchAll(/^#+ (.+)/gm)].map(([, heading]) => heading.toLowerCase())
  return headings.map(heading => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'))
}

test.each(pages)('every link in %s leads to a file and a heading', page => {
  const links = [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page
    return !fs.existsSync(target) || (anchor && !anchorsOf(target).includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
})
