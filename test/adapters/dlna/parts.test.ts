import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { filmUrl, formatExactTime, SUBTITLE_EXTENSION } from '../../../src/adapters/dlna/didl.js'
import { quirksFor, quirksOf, typeFor } from '../../../src/adapters/dlna/quirks.js'
import { parseTime } from '../../../src/adapters/dlna/renderer.js'
import { CAST_ROUTES } from '../../../src/adapters/dlna/routes.js'
import { urlOnDevice } from '../../../src/net/upnp/ssdp.js'
import { element, parseXml } from '../../../src/net/upnp/xml.js'
import { toSubRip } from '../../../src/media/subtitles/subrip.js'
import { findLocalNetworks } from '../../../src/net/local/find-networks.js'

test('any text stays text in XML, by the judgement of expat', { tags: 'system' }, () => {
  const unit = fc.constantFrom(...'<>&"\' a😀\0\x1b\ufffe\uffff', '\ud800', ']]>', '&amp;', '<!--')
  const texts = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 })
  const input = element(
    'all',
    {},
    texts.map(text => element('one', { text }, text))
  ).xml
  const script = `import json, sys, xml.etree.ElementTree as T
print(json.dumps([[e.text or '', e.get('text')] for e in T.fromstring(sys.stdin.buffer.read())]))`
  const legal = texts.map(text => text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '\ufffd'))
  expect(JSON.parse(String(execFileSync('python3', ['-c', script], { input })))).toEqual(
    legal.map(text => [text, text])
  )
})

test.each([
  '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>',
  '<!DOCTYPE a SYSTEM "a.dtd"><a/>',
  '<!ENTITY e "x"><a/>',
  '<a>&e;</a>',
  '<a><b></a>',
  '<a>'.repeat(40) + '</a>'.repeat(40),
  ''
])('XML is refused: %s', text => {
  expect(parseXml(text)).toBeUndefined()
})

test('XML is read whatever its prefixes', () => {
  expect(parseXml('\ufeff<?xml version="1.0"?><s:a><t:b> 1 &lt; <![CDATA[<2>]]></t:b></s:a>\0').field('b')).toBe(
    '1 < <2>'
  )
})

test.each(['Mum & Dad', 'AT&T', 'A && B &', 'Kids <3', '/control?a=1&b=2', '&#'])('a bare mark is text: %s', text => {
  const root = parseXml(`<a href="?a&b"><b>${text}</b><c>&amp;&#38;&#x26;<![CDATA[& <3]]></c></a>`)
  expect([root.field('b'), root.field('c')]).toEqual([text, '&&&& <3'])
})

test("a device's URL must lead back to it", () => {
  const others = [
    'http://10.0.0.3/',
    '//10.0.0.3/',
    'http://set.test/',
    'http://10.0.0.2@10.0.0.3/',
    'file:///a',
    'https://10.0.0.2/',
    ''
  ]
  expect(others.filter(url => urlOnDevice(url, '10.0.0.2', 'http://10.0.0.2/'))).toEqual([])
  expect(urlOnDevice('control', '10.0.0.2', 'http://10.0.0.2:81/a/b').href).toBe('http://10.0.0.2:81/a/control')
})

test('times go both ways', () => {
  expect([0, 59.9996, 3723.5].map(formatExactTime)).toEqual(['0:00:00.000', '0:01:00.000', '1:02:03.500'])
  expect(['01:02:03', '0:00:01.5', 'NOT_IMPLEMENTED'].map(parseTime)).toEqual([3723, 1.5, undefined])
})

test('each make gets the type that it knows', () => {
  const sony = quirksOf({ 'x-av-client-info': 'av=5.0; cn="Sony Corporation"; mn="Blu-ray Disc Player"; mv="2.0"' })
  const allShare = quirksOf({ 'user-agent': 'DLNADOC/1.50 SEC_HHP_[PC]LPC001/1.0' })
  const types = [sony, allShare, quirksFor(['video/x-mkv']), quirksFor([])].map(quirks => typeFor('a.MKV', quirks))
  expect(types).toEqual(['video/divx', 'video/x-matroska', 'video/x-mkv', 'video/x-matroska'])
})

test("a transport stream has DLNA's type, unless the renderer lists another", () => {
  const typesFor = quirks => ['a.ts', 'a.M2TS', 'a.mts', 'a.mpg'].map(name => typeFor(name, quirks).slice(6))
  const usual = ['mpeg', 'vnd.dlna.mpeg-tts', 'vnd.dlna.mpeg-tts', 'mpeg']
  for (const agent of ['SEC_HHP_[TV] Samsung Q7/1.0 DLNADOC/1.50', 'SamsungWiselinkPro/1.0', 'samsung-agent/1.1']) {
    expect(typesFor(quirksOf({ 'user-agent': agent })), agent).toEqual(usual)
  }
  expect(typesFor(quirksFor(['video/vnd.dlna.mpeg-tts', 'video/mpeg']))).toEqual(usual)
  expect(typesFor(quirksFor(['video/mp2t']))).toEqual(['mp2t', 'mp2t', 'mp2t', 'mpeg'])
})

test('whatever is listed has a type that sets show, and a URL that the listener takes', () => {
  const names = ['a.divx', 'a.RMVB', 'a.vob', 'a.ogm', 'a.mxf', 'a.3gp', 'a.m2ts', 'a.wv', 'a.ape', 'a.ac3']
  for (const name of [...names, 'hidden', 'hidden.a b', 'hidden.srt']) {
    expect(typeFor(name, {}), name).toMatch(/\.(wv|ape|ac3)$/.test(name) ? /^audio\// : /^video\//)
    const url = filmUrl('/secret/', { torrent: { infoHash: 'a'.repeat(40) }, file: { index: 7, name } })
    const { fileIndex, track, extension } = CAST_ROUTES[0].matcher.exec(url).groups
    expect([fileIndex, track, extension === SUBTITLE_EXTENSION], name).toEqual(['7', undefined, false])
  }
})

test('WebVTT becomes SRT', async () => {
  const vtt = 'WEBVTT\n\nNOTE no cue\n\nname\n01:02.000 --> 01:00:03.250 line:0\n<v Ann><i>a</i> &amp;lt; b\n'
  expect(await toSubRip(vtt)).toBe('1\r\n00:01:02,000 --> 01:00:03,250\r\n<i>a</i> &lt; b\r\n\r\n')
})

test('local networks are private ones, on interfaces that are not virtual', () => {
  const at = (address: string, mac = '02:00:00:00:00:01') => [
    { address, mac, family: 'IPv4', netmask: '255.255.255.0', cidr: `${address}/24`, internal: false }
  ]
  const interfaces = {
    'br-0123456789ab': at('172.18.0.1'),
    'vEthernet (WSL)': at('172.19.0.1'),
    tap0: at('10.8.0.2'),
    office: at('10.9.0.2', '00:00:00:00:00:00'),
    odd: at('10.10.0.2'),
    wan: at('203.0.113.5'),
    shared: at('100.64.0.5'),
    'br-lan': at('192.168.1.5'),
    wlan0: at('192.168.1.6'),
    'Wi-Fi': at('10.0.0.5')
  }
  const names = choice => findLocalNetworks(choice, interfaces).map(({ name }) => name)
  expect(names({ vpn: 'odd' })).toEqual(['br-lan', 'Wi-Fi'])
  expect(names({ only: ['tap0'], vpn: 'tap0' })).toEqual(['tap0'])
})
