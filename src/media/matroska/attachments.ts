import { EbmlTagId } from 'ebml-iterator'

import { asBuffer, type ByteSource, type Span } from '../byte-source.js'
import { damaged } from '../index-search.js'
import { type ElementHeader, headerAt } from './elements.js'
import { findPart } from './find-cues.js'

const MAX_CHILDREN = 1000
const MAX_TEXT_BYTES = 256

export interface Attachment {
  name: string
  /** Its media type. */
  type: string
  span: Span
}

/** Reads only the headers, and steps over the files themselves. */
export async function* attachmentsOf(source: ByteSource, signal?: AbortSignal): AsyncGenerator<Attachment, void> {
  async function* childrenOf({ dataStart, end }: ElementHeader): AsyncGenerator<ElementHeader, void> {
    for (let offset = dataStart, count = 0; offset < end && count < MAX_CHILDREN; count++) {
      const child = await headerAt(source, offset, signal)
      if (child.end > Math.min(end, source.length)) throw damaged('an element of impossible size')
      if (child.end > child.dataStart) yield child
      offset = child.end
    }
  }

  async function textOf({ dataStart, end }: ElementHeader): Promise<string> {
    const bytes = await source.read(dataStart, Math.min(end, dataStart + MAX_TEXT_BYTES) - 1, signal)
    return asBuffer(bytes).toString().replace(/\0.*/s, '')
  }

  const offset = await findPart(source, 'Attachments', signal)
  if (offset === undefined) return
  for await (const file of childrenOf(await headerAt(source, offset, signal))) {
    if (file.id !== EbmlTagId.AttachedFile) continue
    let [name, type] = ['', '']
    let span: Span | undefined
    for await (const field of childrenOf(file)) {
      if (field.id === EbmlTagId.FileName) name = await textOf(field)
      if (field.id === EbmlTagId.FileMimeType) type = await textOf(field)
      if (field.id === EbmlTagId.FileData) span = { start: field.dataStart, end: field.end - 1 }
      if (name && type && span) break
    }
    if (span) yield { name, type, span }
  }
}
