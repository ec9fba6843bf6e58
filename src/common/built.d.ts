// The modules that scripts/build.js writes. They hold what would otherwise be files, which an app's bundle would lose.

declare module '#built/page' {
  /** The web page's files by name, with one character for each byte. */
  const files: Record<string, string>
  export default files
}

declare module '#built/subtitle-files' {
  /** The files that draw subtitles in the page, by name, each in gzip and then base64. */
  const files: Record<string, string>
  export default files
}

declare module '#built/getaddrinfo' {
  const program: { name: string; text: string }
  export default program
}

declare module '#built/native-trial' {
  const program: { name: string; text: string }
  export default program
}
