declare module 'ebml-iterator' {
  export interface EbmlTag {
    id: number
    /** Of a master element. */
    Children?: EbmlTag[]
    /** A number, a string or a Buffer, as the schema has it. */
    data?: unknown
    parseContent(content: Buffer): void
  }

  export class EbmlIteratorDecoder {
    /** Null if the buffer ends first. The size is -1 when it is unknown. */
    readTagHeader(buffer: Buffer, offset?: number): (EbmlTag & { size: number; tagHeaderLength: number }) | null
  }

  export const EbmlTagId: Record<
    | 'Audio'
    | 'Channels'
    | 'Cluster'
    | 'CodecDelay'
    | 'CodecID'
    | 'CodecPrivate'
    | 'ContentCompAlgo'
    | 'ContentCompression'
    | 'ContentCompSettings'
    | 'ContentEncoding'
    | 'ContentEncodings'
    | 'ContentEncodingScope'
    | 'CueClusterPosition'
    | 'CuePoint'
    | 'Cues'
    | 'CueTime'
    | 'CueTrack'
    | 'CueTrackPositions'
    | 'DisplayHeight'
    | 'DisplayWidth'
    | 'Duration'
    | 'FlagDefault'
    | 'FlagForced'
    | 'Info'
    | 'Language'
    | 'LanguageBCP47'
    | 'Name'
    | 'PixelHeight'
    | 'PixelWidth'
    | 'SamplingFrequency'
    | 'Seek'
    | 'SeekHead'
    | 'SeekID'
    | 'SeekPosition'
    | 'Segment'
    | 'Attachments'
    | 'AttachedFile'
    | 'FileData'
    | 'FileMimeType'
    | 'FileName'
    | 'Chapters'
    | 'ChapterAtom'
    | 'ChapterDisplay'
    | 'ChapterFlagEnabled'
    | 'ChapterFlagHidden'
    | 'ChapterSegmentUID'
    | 'ChapterTimeStart'
    | 'ChapString'
    | 'EditionEntry'
    | 'EditionFlagDefault'
    | 'TimecodeScale'
    | 'TrackEntry'
    | 'TrackNumber'
    | 'Tracks'
    | 'TrackType'
    | 'Video',
    number
  >
}
