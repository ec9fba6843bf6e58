/** A stretch of one clip. Times are in ticks of 45 kHz. */
export interface PlayItem {
  /** The five digits that name its file in STREAM. */
  clip: string
  inTime: number
  outTime: number
}

const LIST_OFFSET_AT = 8
const LIST = { countAt: 6, itemsAt: 10 }
/** From the start of an item, which is its length in two bytes. */
const ITEM = { clipAt: 2, codecAt: 7, inTimeAt: 14, outTimeAt: 18, end: 22 }

/** The main path of a Blu-ray playlist, by its first angle. Undefined if the file is damaged. */
export function parseMpls(bytes: Buffer): PlayItem[] | undefined {
  if (bytes.length < LIST_OFFSET_AT + 4 || bytes.toString('latin1', 0, 4) !== 'MPLS') return undefined
  const list = bytes.subarray(bytes.readUInt32BE(LIST_OFFSET_AT))
  if (list.length < LIST.itemsAt) return undefined

  const items: PlayItem[] = []
  for (let at = LIST.itemsAt, left = list.readUInt16BE(LIST.countAt); left > 0; left--) {
    if (at + ITEM.end > list.length) return undefined
    const length = 2 + list.readUInt16BE(at)
    const [inTime, outTime] = [list.readUInt32BE(at + ITEM.inTimeAt), list.readUInt32BE(at + ITEM.outTimeAt)]
    if (length < ITEM.end || outTime < inTime) return undefined
    items.push({ clip: list.toString('latin1', at + ITEM.clipAt, at + ITEM.codecAt), inTime, outTime })
    at += length
  }
  return items
}
