// Stands in for mime-types in the bundle, and loads it on first use. Building its tables slows the start, and a film
// is served without them. docs/contributing/development.md has the figure.

// eslint-disable-next-line @typescript-eslint/no-require-imports -- nothing else loads both late and at once
const load = () => require('mime-types')

/** @param {string} name */
exports.contentType = name => load().contentType(name)
/** @param {string} name */
exports.lookup = name => load().lookup(name)
