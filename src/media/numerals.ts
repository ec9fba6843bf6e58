// Numbers that a name spells out in words, or writes in other numerals than ASCII's.

/** By value, from 1. An ordinal is listed without the ending that changes with gender. */
const WORDS = [
  'i one first eins erst un une premi[eè]r uno primer primeir prim один перв pierwsz',
  'ii two second zwei zweit deux deuxi[eè]m dos segund due два втор drug',
  'iii three third drei dritt trois troisi[eè]m tres tercer terceir tre terz три трет trzec',
  'iv four fourth vier viert quatre quatri[eè]m cuatro cuart quart четыре четв[её]рт czwart',
  'v five fifth fünf fünft cinq cinqui[eè]m cinco quint пять пят',
  'vi six sixth sechs sechst sixi[eè]m seis sext sest шесть шест',
  'vii seven seventh sieben siebt sept septi[eè]m siete s[eé]p?tim settim семь седьм',
  'viii eight eighth acht huit huiti[eè]m ocho octav oitav ottav восемь восьм',
  'ix nine ninth neun neunt neuf neuvi[eè]m nueve noven девять девят',
  'x ten tenth zehn zehnt dix dixi[eè]m diez d[eé]cim десять десят',
  ...'xi eleven,xii twelve,xiii thirteen,xiv fourteen,xv fifteen'.split(','),
  ...'xvi sixteen,xvii seventeen,xviii eighteen,xix nineteen,xx twenty'.split(',')
]
const NUMBERS = WORDS.map(words => new RegExp(`^(?:${words.replaceAll(' ', '|')})(?:[aeiouy]|[ыои]й|[аь]я)?$`))
const ROMAN = new Map(WORDS.map((words, place) => [words.split(' ')[0], place + 1]))
const CHINESE_DIGITS = '〇一二三四五六七八九'
const CHINESE_UNITS = new Map(Object.entries({ 十: 10, 百: 100, 千: 1000 }))

const PART_WORD = 'parts?|pt|parte|partie|teil|часть|cd|dis[ck]|vol|volume|book|chapter|episode'
const SPELLED_PART = new RegExp(`(?<![a-z])((?:${PART_WORD})[ ._-]{1,3})([a-zа-я]+)(?![a-zа-я\\d'’])`, 'gi')

/** "two", "second", "zweite" or "II". */
export function spelledNumber(word: string): number | undefined {
  const lower = word.toLowerCase()
  const place = NUMBERS.findIndex(pattern => pattern.test(lower))
  return ROMAN.get(lower) ?? (place < 0 ? undefined : place + 1)
}

/** "Part II" becomes "Part 2", and "第十二話" becomes "第12話". The digits of every script become ASCII's. */
export function withDigits(name: string): string {
  const plain = /[^ -~]/.test(name) ? withAsciiDigits(name) : name
  return plain.replace(SPELLED_PART, (_, part: string, word: string) => `${part}${spelledNumber(word) ?? word}`)
}

function withAsciiDigits(name: string): string {
  return name
    .normalize('NFKC')
    .replace(/(?![0-9])\p{Nd}/gu, digit => String(digitValue(digit)))
    .replace(/(?<=第)[〇零一二三四五六七八九十百千]+/g, numeral => String(chineseNumber(numeral)))
}

/** Unicode has each script's digits in a row, from 0 to 9. Two such rows may adjoin. */
function digitValue(digit: string): number {
  const code = digit.codePointAt(0) ?? 0
  let before = 0
  while (/\p{Nd}/u.test(String.fromCodePoint(code - before - 1))) before++
  return before % 10
}

function chineseNumber(numeral: string): number {
  let [total, digits] = [0, 0]
  for (const character of numeral) {
    const unit = CHINESE_UNITS.get(character)
    if (unit) [total, digits] = [total + (digits || 1) * unit, 0]
    else digits = digits * 10 + Math.max(0, CHINESE_DIGITS.indexOf(character))
  }
  return total + digits
}
