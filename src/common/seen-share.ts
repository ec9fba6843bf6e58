/** A film counts as seen from this share of it on: closing titles need not be watched. */
export const SEEN_SHARE = 0.95
