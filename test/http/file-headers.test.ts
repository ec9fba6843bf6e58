import { lookup } from 'mime-types'
import { expect, test } from 'vitest'
import { contentTypeOf, FILM_TYPES } from '../../src/http/stream/file-headers.js'

test.each([...FILM_TYPES.keys()])('the short cut for %s agrees with the full table', extension => {
  expect(contentTypeOf(`film${extension}`)).toBe(lookup(extension))
  expect(contentTypeOf(`FILM${extension.toUpperCase()}`)).toBe(lookup(extension))
})
