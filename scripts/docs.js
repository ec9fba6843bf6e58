// `npm run docs` writes the manual's generated tables afresh.
import fs from 'node:fs'
import { register } from 'node:module'

register('./typescript-hooks.js', import.meta.url)
const { stalePages } = await import('./docs/generate.js')

for (const { path, text } of stalePages()) {
  fs.writeFileSync(path, text)
  console.log(`Wrote ${path}`)
}
