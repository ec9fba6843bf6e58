import { EbmlIteratorDecoder, EbmlTagId, type EbmlTag } from 'ebml-iterator'

import type { TimeSlicer } from '../../common/time-slicer.js'
import { KiB } from '../../common/units.js'
import { asBuffer, type ByteSource } from '../byte-source.js'
import { checkedSpan, damaged } from '../index-search.js'

type Name = keyof typeof EbmlTagId

/** An ID of four bytes and a size of eight. */
const MAX_HEADER_BYTES = 12
/** One child is parsed in one go. The largest real ones are tracks with a long ASS header. */
const MAX_CHILD_BYTES = 512 * KiB

const decoder = new EbmlIteratorDecoder()

export interface ElementHeader {
  id: number
  dataStart: number
  /** Exclusive. An element of unknown size runs to the end of the file. */
  end: number
}

export async function headerAt(source: ByteSource, offset: number, signal?: AbortSignal): Promise<ElementHeader> {
  const { start, end } = checkedSpan(source, offset, Math.min(MAX_HEADER_BYTES, source.length - offset))
  const tag = decoder.readTagHeader(asBuffer(await source.read(start, end, signal)))
  if (!tag) throw damaged('an element that is cut short')
  const dataStart = offset + tag.tagHeaderLength
  return { id: tag.id, dataStart, end: tag.size < 0 ? source.length : dataStart + tag.size }
}

/** The data of the element at `offset`, which must be a `name`. */
export async function dataAt(source: ByteSource, offset: number, name: Name, signal?: AbortSignal): Promise<Buffer> {
  const { id, dataStart, end } = await headerAt(source, offset, signal)
  if (id !== EbmlTagId[name]) throw damaged(`no ${name} where it should be`)
  if (end === dataStart) return Buffer.alloc(0)
  const span = checkedSpan(source, dataStart, end - dataStart)
  return asBuffer(await source.read(span.start, span.end, signal))
}

/** Parses the children with these names one at a time, in slices, and steps over the others. */
export async function eachChild(
  data: Buffer,
  names: Name[],
  slicer: TimeSlicer,
  visit: (child: Element) => void
): Promise<void> {
  const ids = names.map(name => EbmlTagId[name])
  for (let offset = 0; offset < data.length;) {
    const tag = decoder.readTagHeader(data, offset)
    const start = offset + (tag?.tagHeaderLength ?? 0)
    if (!tag || tag.size < 0 || start + tag.size > data.length) throw damaged('an element of impossible size')
    offset = start + tag.size
    if (ids.includes(tag.id)) {
      if (tag.size > MAX_CHILD_BYTES) throw damaged('an oversized element')
      tag.parseContent(data.subarray(start, offset))
      visit(new Element(tag))
    }
    if (slicer.isOver) await slicer.next()
  }
}

/** A parsed element, whose values have the type that is asked for or are absent. */
export class Element {
  readonly #tag: EbmlTag

  constructor(tag: EbmlTag) {
    this.#tag = tag
  }

  is(name: Name): boolean {
    return this.#tag.id === EbmlTagId[name]
  }

  children(name: Name): Element[] {
    return (this.#tag.Children ?? []).filter(tag => tag.id === EbmlTagId[name]).map(tag => new Element(tag))
  }

  child(name: Name): Element | undefined {
    return this.children(name)[0]
  }

  get number(): number | undefined {
    return typeof this.#tag.data === 'number' ? this.#tag.data : undefined
  }

  /** Without the zeros that may pad it. */
  get text(): string | undefined {
    const { data } = this.#tag
    return (typeof data === 'string' ? data : this.bytes?.toString())?.replace(/\0.*/s, '')
  }

  get bytes(): Buffer | undefined {
    return Buffer.isBuffer(this.#tag.data) ? this.#tag.data : undefined
  }
}
