// Stands in for mime-types in the bundle, and loads it on first use. Building its tables takes longer than loading
// the rest of express, and a film is served without them.
const load = () => require('../node_modules/mime-types/index.js')

exports.charset = type => load().charset(type)
exports.contentType = name => load().contentType(name)
exports.extension = type => load().extension(type)
exports.lookup = name => load().lookup(name)
