// Stock peerflix: MAGNET FOLDER. Prints its URL.
import peerflix from 'peerflix'

const engine = peerflix(process.argv[2], {
  path: process.argv[3],
  tmp: process.argv[3],
  dht: false,
  hostname: '127.0.0.1'
})
engine.server.on('listening', () => console.log(`http://127.0.0.1:${engine.server.address().port}/`))
