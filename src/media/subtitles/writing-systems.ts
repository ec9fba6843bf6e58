/** How a language looks in a code page. */
export interface WritingSystem {
  languages: string[]
  encoding: string
  script: 'latin' | 'other' | 'double-byte'
  /** Its letters outside ASCII, in lower case. */
  letters: RegExp
  /** Frequent words, or characters where there are no spaces. */
  common: string[]
}

type Row = [languages: string, encoding: string, letters: RegExp, common: string]

const POLISH = 'nie się to że na co jest do tak jak ale mnie mi za tym dla czy po od już być może z w'
const CZECH = 'je se to že na co jsem ne tak jak ale mě si do už jsi není pro být nebo v z'
const RUSSIAN = 'я не что в и ты это на с он мы как вы да а мне нет у так но все его по для к из'

const LATIN: Row[] = [
  ['en', 'windows-1252', /[éï]/, 'the you to and it of that is in what this for'],
  ['fr', 'windows-1252', /[àâçèéêëîïôùûœ]/, 'je de est pas le vous la tu que un il et à ne les ce en ça une des très'],
  ['es gl eu', 'windows-1252', /[áéíñóúü¿¡ºª]/, 'que de no la el es y en lo un por qué me una los se con para está'],
  ['pt', 'windows-1252', /[àáâãçéêíóôõúºª]/, 'que não o de é você e eu um para está uma se com por os do em'],
  ['de', 'windows-1252', /[äöüß]/, 'ich sie das ist du nicht die und es der wir was zu ein für mit'],
  ['it ca', 'windows-1252', /[àçèéìíïòóùú·]/, 'non di che è e la il un per in una mi sono ho ma lo ha più con'],
  ['nl af', 'windows-1252', /[éèëïóö]/, 'ik je het de dat is een niet en van wat'],
  ['sv fi', 'windows-1252', /[åäöé]/, 'det är jag du att inte en och har på on ei ja se että'],
  ['da no nb nn', 'windows-1252', /[æøåé]/, 'det er jeg du ikke at en og har på til'],
  ['is', 'windows-1252', /[áðéíóúýþæö]/, 'ég að er það ekki í og þú við á'],
  ['pl', 'windows-1250', /[ąćęłńóśźż]/, POLISH],
  ['cs', 'windows-1250', /[áčďéěíňóřšťúůýž]/, CZECH],
  ['sk', 'windows-1250', /[áäčďéíĺľňóôŕšťúýž]/, 'je sa to že na čo som nie tak ako ale si pre v'],
  ['hr bs sr sl', 'windows-1250', /[čćđšž]/, 'je da se ne to sam li u na ti što mi za si ali će sem kaj ni'],
  ['hu', 'windows-1250', /[áéíóöőúüű]/, 'a nem az hogy és egy van ez is meg de csak'],
  ['ro', 'windows-1250', /[ăâîşţ]/, 'să nu de şi ce în la pe o e că este un mai cu'],
  ['tr az', 'windows-1254', /[çğıİöşüâ]/, 'bir bu ne ve için mi de ben çok evet var değil'],
  ['lt lv et', 'windows-1257', /[ąčęėįšųūžāēģīķļņõäöü]/, 'aš tai ir kad tu ką taip yra es ka un tas ma see ei'],
  ['pl', 'iso-8859-2', /[ąćęłńóśźż]/, POLISH],
  ['cs sk', 'iso-8859-2', /[áčďéěíňóřšťúůýž]/, CZECH]
]

const OTHER_ALPHABETS: Row[] = [
  ['ru', 'windows-1251', /[а-яё]/, RUSSIAN],
  ['uk be', 'windows-1251', /[а-яёєіїґў]/, 'я не що ти це на в і у з ми так'],
  ['bg sr mk', 'windows-1251', /[а-щъьюяђјљњћџѓќѕ]/, 'да не се е на ще си ли за от је то са'],
  ['el', 'windows-1253', /[ά-ώΐ]/, 'να το δεν είναι θα και μου με ο για την σου τα που η του'],
  ['he', 'windows-1255', /[א-ת]/, 'לא את אני זה אתה מה הוא לי על כן של'],
  ['ar fa ur', 'windows-1256', /[ء-ْپچژگک،؛؟]/, 'لا من في أن هذا ما على أنا هل يا به را که'],
  ['th', 'windows-874', /[ก-๛]/, ''],
  ['ru', 'koi8-r', /[а-яё]/, RUSSIAN]
]

const DOUBLE_BYTE: Row[] = [
  [
    'zh',
    'gb18030',
    /\p{sc=Han}/u,
    '的 我 你 是 了 不 们 这 一 他 么 在 有 个 好 来 人 那 要 会 就 什 没 到 说 吗 为 想 能 上 去'
  ],
  ['ja', 'shift_jis', /[\p{sc=Han}ぁ-ヾ]/u, 'の い な た て だ し か は っ ん に る す で ま と を が も れ う こ'],
  [
    'zh',
    'big5',
    /\p{sc=Han}/u,
    '的 我 你 是 了 不 們 這 一 他 麼 在 有 個 好 來 人 那 要 會 就 什 沒 到 說 嗎 為 想 能 上 去'
  ],
  ['ko', 'euc-kr', /[가-힣]/, '이 다 는 요 어 가 그 지 아 하 고 을 에 해 니 나 를 서']
]

function system(script: WritingSystem['script']): (row: Row) => WritingSystem {
  return ([languages, encoding, letters, common]) => {
    return { languages: languages.split(' '), encoding, script, letters, common: common.split(' ') }
  }
}

/** Of two that fit equally well, the earlier is the more widely used. */
export const WRITING_SYSTEMS = [
  ...LATIN.map(system('latin')),
  ...OTHER_ALPHABETS.map(system('other')),
  ...DOUBLE_BYTE.map(system('double-byte'))
]
