// Stands in for body-parser in the bundle. express loads it at once, and with it the tables of every character set,
// which slows the start: docs/contributing/development.md has the figure. The server reads bodies in src/http/body.ts.
function leftOut() {
  throw new Error("express's body parsers are left out of the bundle; use src/http/body.ts.")
}

exports.json = exports.raw = exports.text = exports.urlencoded = leftOut
