import { decodeAs } from '../byte-source.js'

/** How a language looks in a code page. */
export interface WritingSystem {
  languages: string[]
  encoding: string
  script: 'latin' | 'alphabet' | 'double-byte'
  /** Its letters outside ASCII, in lower case. */
  letters: RegExp
  /** Frequent words, or characters where there are no spaces. */
  common: string[]
  /** Its own letters in places where it does not put them, as another language's do when they are misread. */
  never?: RegExp
}

type Row = [languages: string, letters: RegExp, common: string, never?: RegExp]

const POLISH: Row = [
  'pl',
  /[ąćęłńóśźż]/,
  'nie się to że na co jest do tak jak ale mnie mi za czy po już z w',
  /[ńćś][aeiou]/g
]
const CZECH: Row = ['cs', /[áčďéěíňóřšťúůýž]/, 'je se to že na co jsem ne tak jak ale mě si do už jsi není pro v z']
const RUSSIAN: Row = ['ru', /[а-яё]/, 'я не что в и ты это на с он мы как вы да а мне нет у так но все его по для к из']

/** Of two that fit equally well, the earlier is the more widely used. */
export const WRITING_SYSTEMS: WritingSystem[] = [
  ...written('latin', 'windows-1252', [
    ['en', /[éï]/, 'the you to and it of that is in what this for'],
    [
      'fr',
      /[àâçèéêëîïôùûœ]/,
      'je de est pas le vous la tu que un il et à ne les ce en ça une des très',
      /è(?![b-df-hj-np-z])|(?<!\p{L})è|[aeo]è|ê(?![clmnptv])|(?<!o)ù|û[^lrt\s]/gu
    ],
    [
      'es gl eu',
      /[áéíñóúü¿¡ºª]/,
      'que de no la el es y en lo un por qué me una los se con para está',
      /ñ(?![aeiouáéíó])|\p{L}[¿¡]|[ºª]\p{L}/gu
    ],
    [
      'pt',
      /[àáâãçéêíóôõúºª]/,
      'que não o de é você e eu um para está uma se com por os do em',
      /õ(?!e)|ã(?![oes])|[ºª]\p{L}/gu
    ],
    ['de', /[äöüß]/, 'ich sie das ist du nicht die und es der wir was zu ein für mit'],
    ['it', /[àèéìòù]/, 'non di che è e la il un per in una mi sono ho ma lo ha più con', /[àèéìòù]\p{L}/gu],
    ['ca', /[àçèéíïòóúü·]/, 'que no de la el és i què per una amb els això', /è[aeiou]|[aeo]è/g],
    ['nl af', /[éëïóö]/, 'ik je het de dat is een niet en van wat'],
    ['sv fi', /[åäöé]/, 'det är jag du att inte en och har på on ei ja se että'],
    ['da no nb nn', /[æøåé]/, 'det er jeg du ikke at en og har på til', /æ(?![b-df-hj-np-z])|[aeiou]æ/g],
    ['is', /[áðéíóúýþæö]/, 'ég að er það ekki í og þú við á', /\p{L}þ|ý(?!\p{L})|[aeiou]æ|æ[aeiou]/gu]
  ]),
  ...written('latin', 'windows-1250', [
    POLISH,
    CZECH,
    ['sk', /[áäčďéíĺľňóôŕšťúýž]/, 'je sa to že na čo som nie tak ako ale si pre v', /ŕ(?!\p{L})/gu],
    ['hr bs sr sl', /[čćđšž]/, 'je da se ne to sam li u na ti što mi za si ali će sem kaj ni', /ć[b-df-hj-mp-z]/g],
    ['hu', /[áéíóöőúüű]/, 'a nem az hogy és egy van ez is meg de csak'],
    ['ro', /[ăâîşţ]/, 'să nu de şi ce în la pe o e că este un mai cu', /ă[oe]/g]
  ]),
  ...written('latin', 'windows-1254', [['tr az', /[çğıİöşüâ]/, 'bir bu ne ve için mi de ben çok evet var değil']]),
  ...written('latin', 'windows-1257', [
    ['lt', /[ąčęėįšųūž]/, 'aš tai ir kad tu ką taip yra ne', /[ąęų][aeiou]/g],
    ['lv', /[āčēģīķļņšūž]/, 'es ir ka un tas tu ko man'],
    ['et', /[õäöüšž]/, 'ma see ei on sa et ja kui']
  ]),
  ...written('latin', 'iso-8859-2', [POLISH, CZECH]),
  ...written('alphabet', 'windows-1251', [
    RUSSIAN,
    ['uk be', /[а-яёєіїґў]/, 'я не що ти це на в і у з ми так'],
    ['bg sr mk', /[а-щъьюяђјљњћџѓќѕ]/, 'да не се е на ще си ли за от је то са']
  ]),
  ...written('alphabet', 'windows-1253', [
    ['el', /[ά-ώΐ]/, 'να το δεν είναι θα και μου με ο για την σου τα που η του', /ς\p{L}|ΰ/gu]
  ]),
  ...written('alphabet', 'windows-1255', [['he', /[א-ת]/, 'לא את אני זה אתה מה הוא לי על כן של', /[ךםןףץ]\p{L}/gu]]),
  ...written('alphabet', 'windows-1256', [
    ['ar fa ur', /[\u0621-\u0652پچژگک،؛؟]/, 'لا من في أن هذا ما على أنا هل يا به را که']
  ]),
  ...written('alphabet', 'koi8-r', [RUSSIAN]),
  ...written('alphabet', 'windows-874', [['th', /\p{sc=Thai}/u, '']]),
  ...written('double-byte', 'gb18030', [
    [
      'zh',
      everyday('gb18030', 0xb0a1, 0xd7f9, 0xa1),
      '的 我 你 是 了 不 们 这 一 他 么 在 有 个 好 来 人 那 要 会 就 什 没 到 说 吗 为'
    ]
  ]),
  ...written('double-byte', 'shift_jis', [
    [
      'ja',
      everyday('shift_jis', 0x8152, 0x9872, 0x40),
      'の い な た て だ し か は っ ん に る す で ま と を が も れ う こ ー ン'
    ]
  ]),
  ...written('double-byte', 'big5', [
    [
      'zh',
      everyday('big5', 0xa440, 0xc67e, 0x40),
      '的 我 你 是 了 不 們 這 一 他 麼 在 有 個 好 來 人 那 要 會 就 什 沒 到 說 嗎 為'
    ]
  ]),
  ...written('double-byte', 'euc-kr', [['ko', /[가-힣]/, '이 다 는 요 어 가 그 지 아 하 고 을 에 해 니 나 를 서']])
]

function written(script: WritingSystem['script'], encoding: string, rows: Row[]): WritingSystem[] {
  return rows.map(([languages, letters, common, never]) => {
    return { languages: languages.split(' '), encoding, script, letters, common: common.split(' '), never }
  })
}

/** These code pages keep their everyday characters in one range. Misread text falls all over the rest. */
function everyday(encoding: string, first: number, last: number, lowestSecondByte: number): RegExp {
  const bytes: number[] = []
  for (let code = first; code <= last; code++) {
    if ((code & 0xff) >= lowestSecondByte) bytes.push(code >> 8, code & 0xff)
  }
  const characters = decodeAs(Uint8Array.from(bytes), encoding).match(/[\p{sc=Han}ぁ-ヾ]/gu) ?? []
  return new RegExp(`[${characters.join('')}]`)
}
