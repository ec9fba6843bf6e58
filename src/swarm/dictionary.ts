import { Bencoded } from '../metainfo/bdecode.js'
import { foreignText } from '../net/failure.js'

/** A bencoded dictionary from the network. A field of the wrong type reads as absent. */
export class Dictionary {
  readonly #fields: Bencoded

  private constructor(fields: Bencoded) {
    this.#fields = fields
  }

  /** Ignores whatever follows the dictionary. It copies nothing, so it is valid only as long as `bytes` is. */
  static decode(bytes: Buffer): Dictionary | undefined {
    try {
      return Dictionary.#from(Bencoded.decode(bytes))
    } catch {
      return undefined
    }
  }

  static #from(value: Bencoded | undefined): Dictionary | undefined {
    return value?.isDictionary ? new Dictionary(value) : undefined
  }

  get encodedLength(): number {
    return this.#fields.raw.length
  }

  /** A whole number that is not negative. */
  count(key: string): number | undefined {
    const value = this.#fields.get(key)?.integer
    return value !== undefined && value >= 0 ? value : undefined
  }

  bytes(key: string): Buffer | undefined {
    return this.#fields.get(key)?.bytes
  }

  /** Short and printable. */
  text(key: string): string | undefined {
    const bytes = this.bytes(key)
    return bytes && foreignText(bytes.toString())
  }

  dictionary(key: string): Dictionary | undefined {
    return Dictionary.#from(this.#fields.get(key))
  }

  counts(key: string): number[] {
    return [...(this.#fields.get(key)?.items() ?? [])].flatMap(({ integer = -1 }) => (integer >= 0 ? [integer] : []))
  }

  strings(key: string): Buffer[] {
    return [...(this.#fields.get(key)?.items() ?? [])].flatMap(({ bytes }) => (bytes ? [bytes] : []))
  }

  dictionaries(key: string): Dictionary[] {
    return [...(this.#fields.get(key)?.items() ?? [])].flatMap(item => Dictionary.#from(item) ?? [])
  }
}
