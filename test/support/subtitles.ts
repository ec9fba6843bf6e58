// Subtitles that are drawn. No program of Debian's writes PGS.

/** For a screen of 640 × 360. An event has the fields Layer, Start, End, Style and Text. */
export function assScript(...events: string[]): string {
  const inFull = events.map(event => event.replace(/^((?:[^,]*,){4})/, '$1,0,0,0,,'))
  return `[Script Info]
ScriptType: v4.00+
PlayResX: 640
PlayResY: 360
ScaledBorderAndShadow: yes
YCbCr Matrix: None

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, SecondaryColour, OutlineColour, BorderStyle, Outline, Shadow, Alignment, MarginV
Style: Default,DejaVu Serif,40,&H00FFFFFF,&H0000FFFF,&H00400000,1,2,0,2,12

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
${inFull.join('\n')}
`
}

interface Box {
  /** Seconds. */
  from: number
  to: number
  x: number
  y: number
  width: number
  height: number
}

/** White boxes, each with an orange left quarter, on a screen of 1920 × 1080. */
export function supFile(boxes: readonly Box[]): Buffer {
  const word = (value: number): number[] => [value >> 8, value & 255]
  const run = (length: number, colour: number): number[] => [0, ...word(0xc000 | length), colour]

  function displaySet(time: number, segments: [type: number, body: number[]][]): Buffer[] {
    const ticks = Math.round(time * 90_000)
    const prefix = [0x50, 0x47, ...word(ticks >>> 16), ...word(ticks & 0xffff), 0, 0, 0, 0]
    return segments.map(([type, body]) => Buffer.from([...prefix, type, ...word(body.length), ...body]))
  }

  return Buffer.concat(
    boxes.flatMap(({ from, to, x, y, width, height }, place) => {
      const screen = [...word(1920), ...word(1080), 0x10]
      const [corner, size] = [[x, y].flatMap(word), [width, height].flatMap(word)]
      const window = [1, 0, ...corner, ...size]
      const row = [...run(width / 4, 2), ...run((3 * width) / 4, 1), 0, 0]
      const rows = Array.from({ length: height }, () => row).flat()
      return [
        ...displaySet(from, [
          [0x16, [...screen, ...word(2 * place), 0x80, 0, 0, 1, 0, 0, 0, 0, ...corner]],
          [0x17, window],
          [0x14, [0, 0, 1, 235, 128, 128, 255, 2, 150, 190, 50, 255]],
          [0x15, [0, 0, 0, 0xc0, 0, ...word(rows.length + 4), ...size, ...rows]],
          [0x80, []]
        ]),
        ...displaySet(to, [
          [0x16, [...screen, ...word(2 * place + 1), 0, 0, 0, 0]],
          [0x17, window],
          [0x80, []]
        ])
      ]
    })
  )
}
