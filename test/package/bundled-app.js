// A user's program: MAGNET PEER. install.test.ts bundles it, so it has no `await` at the top, which CommonJS lacks.
import { Client, createServer } from 'playhead'
import express from 'express'

const [magnet, peer] = process.argv.slice(2)
const client = new Client({ memory: true, dht: false, lsd: false, webRtc: false })
client.on('warning', ({ message }) => console.error(message))
client.add(magnet, { peers: [peer] }).then(() => {
  const listener = express()
    .use('/films', createServer(client).router)
    .listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${listener.address().port}/films/`))
})
