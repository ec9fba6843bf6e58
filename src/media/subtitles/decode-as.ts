export function decodeAs(bytes: Uint8Array, encoding: string): string {
  const decoder = new TextDecoder(encoding)
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1, which loses the curly quotes and the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode()
}
