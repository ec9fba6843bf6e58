// Answers of any length, sent without holding all of them, and without holding up a stream.
import { once } from 'node:events'
import type { Response } from 'express'
import { isObject } from '../common/guards.js'
import { TimeSlicer } from '../common/time-slicer.js'
import { KiB } from '../common/units.js'
import { untilClosed } from './request.js'

const CHUNK_LENGTH = 64 * KiB

/** An array in an answer, whose items are made as they are sent. */
export class LazyList<Item> implements Iterable<Item> {
  readonly #items: () => Iterator<Item>

  private constructor(items: () => Iterator<Item>) {
    this.#items = items
  }

  static of<Source, Item>(sources: Iterable<Source>, itemOf: (source: Source) => Item): LazyList<Item> {
    return new LazyList(function* () {
      for (const source of sources) yield itemOf(source)
    })
  }

  [Symbol.iterator](): Iterator<Item> {
    return this.#items()
  }

  /** For one that lies inside an item of another. */
  toJSON(): Item[] {
    return [...this]
  }
}

/** An answer in which any of the arrays may be a `LazyList`. */
export type Lazy<Answer> = {
  [Key in keyof Answer]: Answer[Key] | (Answer[Key] extends readonly (infer Item)[] ? LazyList<Item> : never)
}

export function sendJson(response: Response, answer: unknown): Promise<void> {
  return sendParts(response.type('json'), partsOf(answer))
}

/** A short answer has a Content-Length. A long one goes in chunks, as fast as its reader takes them. */
export async function sendParts(response: Response, parts: Iterable<string>): Promise<void> {
  const signal = untilClosed(response)
  const slicer = new TimeSlicer(signal)
  let text = ''
  for (const part of parts) {
    text += part
    if (text.length >= CHUNK_LENGTH) {
      if (!response.write(text)) await once(response, 'drain', { signal })
      text = ''
    }
    if (slicer.isOver) await slicer.next()
  }
  if (response.headersSent) response.end(text)
  else response.send(text)
}

function* partsOf(value: unknown): Generator<string> {
  let separator = ''
  if (value instanceof LazyList) {
    yield '['
    for (const item of value) {
      yield separator + JSON.stringify(item)
      separator = ','
    }
    yield ']'
  } else if (hasLazyList(value)) {
    yield '{'
    for (const [key, field] of Object.entries(value).filter(([, field]) => field !== undefined)) {
      yield `${separator}${JSON.stringify(key)}:`
      yield* partsOf(field)
      separator = ','
    }
    yield '}'
  } else {
    yield JSON.stringify(value)
  }
}

function hasLazyList(value: unknown): value is object {
  const isOrHas = (field: unknown): boolean => field instanceof LazyList || hasLazyList(field)
  return isObject(value) && !Array.isArray(value) && Object.values(value).some(isOrHas)
}

/** JSON that a header can carry. */
export function asciiJson(value: unknown): string {
  return JSON.stringify(value).replace(/[^ -~]/g, unit => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
