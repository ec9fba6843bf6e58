import './polyfills.js'
import { render } from 'preact'
import './base.css'
import './common/inputs.css'
import { App } from './app.js'
import { openOnChoice } from './route.js'

openOnChoice(document.body.dataset)
render(<App />, document.body.appendChild(document.createElement('div')))
