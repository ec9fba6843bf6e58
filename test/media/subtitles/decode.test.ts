import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { decodeSubtitles } from '../../../src/media/subtitles/decode.js'

const DIALOGUE: [language: string, encoding: string, lines: string[]][] = [
  ['en', 'windows-1252', ['It’s a “café”… isn’t it?', 'That costs €5 – or £4.', 'Don’t be naïve.']],
  ['fr', 'windows-1252', ['Où est ma sœur ?', 'Très bien, à demain.', 'Ça ne peut pas être vrai.']],
  ['es', 'windows-1252', ['¿Vienes mañana?', '¡Qué frío!', 'El niño está aquí.']],
  ['de', 'windows-1252', ['Schöne Grüße!', 'Das wäre möglich.', 'Tür zu!']],
  ['it', 'windows-1252', ['Andiamo in città.', 'Non è così.', 'Però non lo so più.']],
  ['pt', 'windows-1252', ['Não há razões.', 'Você está só?', 'Até amanhã, coração.']],
  ['pl', 'windows-1250', ['Dziękuję, proszę usiąść.', 'Gdzie byłeś?', 'Późno już, śpij.']],
  ['cs', 'windows-1250', ['Dobrý večer.', 'Přijď zítra, miláčku.', 'Děkuji, už můžeš jít.']],
  ['hu', 'windows-1250', ['Ő az első.', 'Gyönyörű idő van.', 'Köszönöm szépen.']],
  ['hr', 'windows-1250', ['Što ćeš učiniti?', 'Dođi kući.', 'Možda večeras.']],
  ['ro', 'windows-1250', ['Bună dimineaţa.', 'Mulţumesc şi eu.', 'Să mergem acasă.']],
  ['ru', 'windows-1251', ['Привет!', 'ГДЕ ТЫ БЫЛ?', 'Всё будет хорошо.']],
  ['uk', 'windows-1251', ['Де твоя їжа?', 'Дякую, все добре.', 'Він є на ґанку.']],
  ['bg', 'windows-1251', ['Къде си?', 'Ще се върна утре.', 'Благодаря ти.']],
  ['zh', 'gbk', ['你好。', '我们明天见吧。', '这是为什么？']],
  ['ja', 'shift_jis', ['こんにちは。', 'ソファーで待って。', '表に出ろ！']],
  ['zh-TW', 'big5', ['我們走吧。', '這是為什麼？', '謝謝你的幫忙。']],
  ['ko', 'euc-kr', ['안녕하세요.', '어디 가는 거야?', '내일 다시 만나요.']],
  ['tr', 'windows-1254', ['Işığı aç.', 'Teşekkür ederim.', 'Bu doğru değil.']],
  ['el', 'windows-1253', ['Δεν είναι εδώ.', 'Καλημέρα σας.', 'Θα σου πω αύριο.']]
]

const srt = (lines: string[]) =>
  lines.map((line, i) => `${i + 1}\n00:00:0${i},000 --> 00:00:0${i},900\n${line}\n\n`).join('')

describe.each(DIALOGUE)('%s in %s', (language, encoding, lines) => {
  test('is read from one line or from many, whether or not its name gives the language', async () => {
    for (const text of [...lines.map(line => srt([line])), srt(lines), srt(lines).repeat(500)]) {
      expect(await decodeSubtitles(iconv.encode(text, encoding))).toBe(text)
      expect(await decodeSubtitles(iconv.encode(text, encoding), language)).toBe(text)
    }
  })

  test('is read in ASS', async () => {
    const events = lines.map(line => `Dialogue: 0,0:00:01.00,0:00:02.00,Default,,0,0,0,,{\\i1}${line}\\N${line}\n`)
    const text = `[Script Info]\nScriptType: v4.00+\n\n[Events]\n${events.join('')}`
    expect(await decodeSubtitles(iconv.encode(text, encoding))).toBe(text)
  })

  test('is read in every form of Unicode, with every line end', async () => {
    const text = srt(lines)
    for (const form of ['utf-8', 'utf-16le', 'utf-16be']) {
      for (const addBOM of [true, false]) {
        for (const lineEnd of ['\n', '\r\n', '\r', '\r\r\n']) {
          expect(await decodeSubtitles(iconv.encode(text.replaceAll('\n', lineEnd), form, { addBOM }))).toBe(text)
        }
      }
    }
  })
})

test('the language decides between readings that are both words', async () => {
  const bytes = iconv.encode(srt(['Optičke']), 'windows-1250')
  expect(await decodeSubtitles(bytes, 'hr')).toContain('Optičke')
  expect(await decodeSubtitles(bytes, 'fr')).toContain('Optièke')
})

test('a wrong language in the name does not outweigh the text', async () => {
  for (const [, encoding, lines] of DIALOGUE.filter(([language]) => ['ru', 'pl', 'zh', 'ja'].includes(language))) {
    expect(await decodeSubtitles(iconv.encode(srt(lines), encoding), 'en')).toBe(srt(lines))
  }
})

test('UTF-8 that was cut in a letter loses only that letter', async () => {
  expect(await decodeSubtitles(Buffer.from('Привет, как дела').subarray(0, -1))).toBe('Привет, как дел\ufffd')
})

test('marks in the middle, padding and Ctrl-Z are dropped', async () => {
  expect(await decodeSubtitles(Buffer.from('\ufeffone\n\ufefftwo\x1a\0\0'))).toBe('one\ntwo')
})

test('MicroDVD is read in UTF-16 without a mark, and in a code page', async () => {
  const text = '{25}{50}Dziękuję,|proszę usiąść.\n'
  for (const encoding of ['utf-16le', 'utf-16be', 'windows-1250']) {
    expect(await decodeSubtitles(iconv.encode(text, encoding))).toBe(text)
  }
})

test('VobSub is refused by name', async () => {
  await expect(decodeSubtitles(Buffer.from('000001ba4400040004', 'hex'))).rejects.toThrow('VobSub, which is pictures')
})
