import { readFont } from '../app/film-extras.js'
import { SlowAnswers } from './api/slow-answers.js'
import { findFilm, handler, wholeNumber } from './context.js'

export const font = handler(
  "A font for its ASS subtitles, from 0 on: those attached to it, and then the torrent's. After the last, 204",
  async call => {
    const { app, request, response, params } = call
    const film = await findFilm(call)
    response.set('X-Content-Type-Options', 'nosniff')
    // As for a stream, HEAD fetches nothing.
    if (request.method === 'HEAD') return void response.type('bin').end()
    const index = wholeNumber(params.fontIndex)
    const done = await app.parts.get(SlowAnswers).resultOf(call, signal => readFont(film, index, signal))
    if (done?.value) response.type('bin').send(done.value)
    else if (done) response.status(204).end()
  }
)
