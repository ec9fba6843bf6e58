// What the server and the page agree on for a film's fragments.

/** A track as it is; as H.264 or AAC; or, for sound, as FLAC, which takes far less time to encode. */
export type Mode = 'copy' | 'convert' | 'flac'

/** As in RFC 6381: H.264's High profile at level 4.2, AAC-LC and FLAC. */
export const CONVERTED_CODECS = { video: 'avc1.64002a', audio: 'mp4a.40.2', flac: 'flac' }

/**
 * A response is a run of parts: a byte for the kind, four for the length, and the contents. A track's kind is its place
 * in the request, and its contents are fragmented MP4.
 */
export const PART_HEADER_BYTES = 5
/** Every track has ended. */
export const END_PART = 254
/** It holds the reason, as text. */
export const FAILURE_PART = 255
