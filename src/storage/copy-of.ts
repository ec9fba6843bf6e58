import type { Allocate } from '../common/buffer-pool.js'

/** A part of a buffer in memory of its own, so that neither holder can change or pin the other's. */
export function copyOf(
  source: Buffer | undefined,
  offset: number,
  length: number,
  allocate: Allocate
): Buffer | undefined {
  if (!source) return undefined
  const copy = allocate(length)
  copy.set(source.subarray(offset, offset + length))
  return copy
}
