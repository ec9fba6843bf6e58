/** Takes a binary string: one character for each byte. */
export type NameDecoder = (binary: string) => string

export const NON_ASCII = /[^\0-\x7f]/

const WINDOWS_NUMBERS: Record<string, string> = { 932: 'shift_jis', 936: 'gbk', 949: 'euc-kr', 950: 'big5' }

/** Undefined for Unicode, and for a name that means nothing to TextDecoder. */
export function codePageNamed(label: string): string | undefined {
  const number = /^(?:cp|ms|windows)?-?(\d+)$/i.exec(label.trim())?.[1]
  const labels = number === undefined ? [label] : [WINDOWS_NUMBERS[number] ?? `windows-${number}`, `cp${number}`]
  for (const candidate of labels) {
    try {
      const { encoding } = new TextDecoder(candidate)
      return encoding.startsWith('utf-') ? undefined : encoding
    } catch {
      continue
    }
  }
  return undefined
}

export function decoderFor(codePage: string): NameDecoder {
  const decoder = new TextDecoder(codePage)
  // Unless it is streaming, Node 20 decodes windows-1252 as Latin-1, which lacks the curly quotes.
  return name => (NON_ASCII.test(name) ? decoder.decode(bytesOf(name), { stream: true }) + decoder.decode() : name)
}

export function bytesOf(binary: string): Buffer {
  return Buffer.from(binary, 'latin1')
}
