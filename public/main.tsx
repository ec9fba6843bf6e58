import './polyfills.js'
import { render } from 'preact'
import './base.css'
import './common/inputs.css'
import { App } from './app.js'
import { keepFocus } from './common/focus.js'
import { GuestPage } from './guest/guest-page.js'
import { openOnChoice } from './route.js'
import { guest } from './server/guest.js'

keepFocus()
openOnChoice(document.body.dataset)
render(
  guest ? <GuestPage infoHash={guest.infoHash} /> : <App />,
  document.body.appendChild(document.createElement('div'))
)
