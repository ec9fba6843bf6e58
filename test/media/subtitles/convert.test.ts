import fc from 'fast-check'
import { expect, test } from 'vitest'
import { toWebVtt } from '../../../src/media/subtitles/convert.js'
import { assCueText, srtCueText } from '../../../src/media/subtitles/webvtt.js'
import { run } from '../../support/program.js'

const ASS = String.raw`[Script Info]
Title: Dialogue: not an event

[V4+ Styles]
Format: Name, Fontname, Fontsize
Style: Default,Arial,20

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
Dialogue: 0,1:02:03.40,1:02:05.00,Default,,0,0,0,,Later, {\i1}much{\i0} later\Nindeed
Comment: 0,0:00:00.00,0:00:09.00,Default,,0,0,0,,Not shown
Dialogue: 0,0:00:01.00,0:00:02.50,Default,,0,0,0,,{\an8\bord2}EXIT
Dialogue: 1,0:00:01.00,0:00:02.50,Default,,0,0,0,,{\an8\bord0}EXIT
Dialogue: 0,0:00:03.00,0:00:04.00,Default,,0,0,0,,{\p1}m 0 0 l 100 0 100 100{\p0}
`

test('ASS gives its dialogue in order of time, without comments, drawings or layers', async () => {
  expect(await toWebVtt(ASS)).toBe(
    'WEBVTT\n\n00:00:01.000 --> 00:00:02.500 line:0\nEXIT\n\n01:02:03.400 --> 01:02:05.000\nLater, <i>much</i> later\nindeed\n'
  )
})

test('SRT is read as people write it', async () => {
  const srt = [
    'Downloaded from somewhere\n\n1\n00:00:01,000 --> 00:00:02,000  X1:1 X2:2\nOne\n\nstill one',
    '2\n 0:00:03.5-->0:00:04.25 \n1984\n',
    '00:05,000 --> 00:06\nNo number, no hours\n\n',
    '4\n00:00:09,000 --> 00:00:08,000\nEnds before it starts\n',
    '5\n100:00:00:000 --> 100:00:01:000\n42'
  ].join('\n')
  expect((await toWebVtt(srt)).split('\n\n')).toEqual([
    'WEBVTT',
    '00:00:01.000 --> 00:00:02.000\nOne\nstill one',
    '00:00:03.500 --> 00:00:04.250\n1984',
    '00:00:05.000 --> 00:00:06.000\nNo number, no hours',
    '100:00:00.000 --> 100:00:01.000\n42\n'
  ])
})

test('WebVTT is left as it is, and other text gives no cues', async () => {
  const vtt = 'WEBVTT\n\n00:01.000 --> 00:02.000 align:left\n<v Ann>Hello\n'
  expect(await toWebVtt(vtt)).toBe(vtt)
  expect(await toWebVtt('<html>Not found</html>')).toBe('WEBVTT\n')
})

const MICRODVD =
  '{1}{1}25.000\n{25}{50}{y:i}One|two\n{75}{100}{Y:b}{c:$0000ff}1 < 2|/four\n{125}{}{P:0}Open\n{150}{}1984\n'

test('MicroDVD is timed by its stated frame rate, and styled by line or by cue', async () => {
  expect((await toWebVtt(MICRODVD)).split('\n\n')).toEqual([
    'WEBVTT',
    '00:00:01.000 --> 00:00:02.000\n<i>One</i>\ntwo',
    '00:00:03.000 --> 00:00:04.000\n<b>1 &lt; 2</b>\n<i><b>four</b></i>',
    '00:00:05.000 --> 00:00:06.000 line:0\nOpen',
    '00:00:06.000 --> 00:00:11.000\n1984\n'
  ])
})

test.each(['{1}{1}25.000\n', '{0}{0}29.970\n', ''])(
  'MicroDVD that begins with %j is timed as by ffmpeg',
  { tags: 'system' },
  async head => {
    const input = `${head}{240}{480}One\n{24000}{24100}Two\n{96000}{96100}Three\n`
    const theirs = await run('ffmpeg', ['-f', 'microdvd', '-i', '-', '-f', 'srt', '-'], { input })
    const starts = (text: string) =>
      [...text.matchAll(/(\d+):(\d+):(\d+)[.,](\d+) -->/g)].map(
        ([, h, m, s, ms]) => +h * 3600 + +m * 60 + +s + +ms / 1000
      )
    expect(starts(theirs)).toHaveLength(3)
    expect(starts(await toWebVtt(input))).toEqual(starts(theirs).map(start => expect.closeTo(start, 1)))
  }
)

test('SubViewer, which has the same extension, is told by its content', async () => {
  const sub =
    '[INFORMATION]\n[TITLE]Film\n[SUBTITLE]\n00:00:01.50,00:00:02.00\nOne[br]two\n\n00:00:03.00,00:00:04.00\n42\n00:00:05.00,00:00:06.00\nEnd'
  expect((await toWebVtt(sub)).split('\n\n')).toEqual([
    'WEBVTT',
    '00:00:01.500 --> 00:00:02.000\nOne\ntwo',
    '00:00:03.000 --> 00:00:04.000\n42',
    '00:00:05.000 --> 00:00:06.000\nEnd\n'
  ])
})

test('no control character stays in a cue', async () => {
  for (const toCueText of [srtCueText, assCueText]) {
    expect(toCueText('\x1b[1mone\x07\n\0\ntwo\x7f\x9b \0')).toBe('[1mone\ntwo')
  }
  const vtt = (text: string) => `WEBVTT\n\n00:01.000 --> 00:02.000\n${text}\n`
  expect(await toWebVtt(vtt('a&#0;&#x1b;&#233;'))).toBe(vtt('a\u2060\u2060&#233;'))
})

test('ffmpeg reads the result', { tags: 'system' }, async () => {
  const srt = await run('ffmpeg', ['-f', 'webvtt', '-i', '-', '-f', 'srt', '-'], { input: await toWebVtt(ASS) })
  expect(srt.replaceAll('\r', '')).toContain('01:02:03,400 --> 01:02:05,000\nLater, <i>much</i> later\nindeed')
})

test.each([
  ['<I>open to the end', '<i>open to the end</i>'],
  ['<b>a<i>b</b>c</i>', '<b>a</b><i><b>b</b></i><i>c</i>'],
  ['<font color="#ff0">yellow</font><br>{\\an8}next', 'yellow\nnext'],
  ['<sighs> 1 < 2 & A --> B', '&lt;sighs&gt; 1 &lt; 2 &amp; A --&gt; B'],
  ['<script>alert(1)</script>', '&lt;script&gt;alert(1)&lt;/script&gt;'],
  ['Tom &amp; Jerry {laughing}', 'Tom &amp; Jerry {laughing}']
])('the SRT text %s', (raw, expected) => expect(srtCueText(raw)).toBe(expected))

test.each([
  [String.raw`{\b700\blur2\be1}bold{\r} plain`, '<b>bold</b> plain'],
  [String.raw`{\pos(1,2)\iclip(1,2,3,4)}a\hb\nc{a note}`, 'a\u00a0b c'],
  [String.raw`<i>text</i>\N\N`, '&lt;i&gt;text&lt;/i&gt;']
])('the ASS text %s', (raw, expected) => expect(assCueText(raw)).toBe(expected))

test('no text can end its cue, start another or open a tag', () => {
  const parts = [
    '<',
    '>',
    '</i>',
    '<i>',
    '<b>',
    '<font>',
    '--',
    '-->',
    '\n',
    '\r',
    ' ',
    '&',
    '{',
    '}',
    '{\\i1}',
    '\\N',
    'a'
  ]
  const raws = fc.array(fc.constantFrom(...parts), { maxLength: 20 }).map(chosen => chosen.join(''))
  const check = (raw: string) => {
    for (const text of [srtCueText(raw), assCueText(raw)]) {
      expect(text).not.toMatch(/-->|\n\n|\r|^\n|\n$/)
      expect(text.replace(/<\/?[ibu]>|&(amp|lt|gt);/g, '')).not.toMatch(/[<>&]/)
    }
  }
  fc.assert(fc.property(raws, check), { seed: 1, numRuns: 1000 })
})

const cuesIn = async (text: string) => (await toWebVtt(text)).trim().split('\n\n').slice(1)

test.each([
  ['SRT', '1\n-00:00:01,500 --> 00:00:02,000\nEarly\n\n2\n-00:00:03,000 --> -00:00:02,000\nGone'],
  ['SRT with the sign inside', '1\n00:00:-1,-500 --> 00:00:02,000\nEarly'],
  ['ASS', '[Events]\nDialogue: 0,-0:00:01.50,0:00:02.00,Default,,0,0,0,,Early'],
  ['WebVTT', 'WEBVTT\n\n-00:00:01.500 --> 00:00:02\nEarly'],
  ['MicroDVD', '{1}{1}25\n{-30}{50}Early'],
  ['MPL2', '[-15][20]Early'],
  ['SAMI', '<SAMI><SYNC Start=-1500><P>Early<SYNC Start=2000>'],
  ['TTML', '<tt><p begin="-1.5s" end="2s">Early</p></tt>']
])('in %s, a cue that starts before zero shows from zero', async (_, text) => {
  expect(await cuesIn(text)).toEqual(['00:00:00.000 --> 00:00:02.000\nEarly'])
})

test.each([
  ['MPL2', '[10][25]One|/two & <3\n[30][]Three\n[40][45]'],
  [
    'SAMI',
    `<SAMI><HEAD><TITLE>No cue</TITLE><STYLE><!-- P { margin: 0 } --></STYLE></HEAD><BODY>
    <SYNC Start=1000><P Class=ENCC>One<br>
      <font color=red><i>two &amp; &#60;3</i></font><P Class=FRCC>Un
    <SYNC Start="2500"><P Class=ENCC>&nbsp;<P Class=FRCC>&nbsp
    <sync start=3000><p class=encc>Three<!-- note --></p></sync>
    <SYNC Start=4000></BODY></SAMI>`
  ],
  [
    'TTML',
    `<?xml version="1.0"?><tt:tt ttp:frameRate="24" ttp:tickRate="1000">
    <head><style xml:id="a" tts:fontStyle="italic"/><style xml:id="b" style="a"/></head><body>
    <tt:p begin="00:00:01.0" end="00:00:02:12">One<tt:br/>
      <span style="b">two &amp; &lt;3</span></tt:p>
    <div begin="2s"><p><metadata>No cue</metadata><span begin="1000t" dur="1000ms">Three</span></p></div></body></tt:tt>`
  ]
])('%s keeps its times, lines and italics', async (_, text) => {
  expect(await cuesIn(text)).toEqual([
    '00:00:01.000 --> 00:00:02.500\nOne\n<i>two &amp; &lt;3</i>',
    '00:00:03.000 --> 00:00:04.000\nThree'
  ])
})

test("TMPlayer's cues last until the next, and a note with a time in it has none", async () => {
  expect(await cuesIn('0:00:01:One|two\n00:00:03=Three')).toEqual([
    '00:00:01.000 --> 00:00:03.000\nOne\ntwo',
    '00:00:03.000 --> 00:00:08.000\nThree'
  ])
  expect(await cuesIn('About this release\nRuns for\n01:30:00: enjoy')).toEqual([])
})
