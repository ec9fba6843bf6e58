import { render } from 'preact'
import './base.css'
import './common/inputs.css'
import { App } from './app.js'

// The server names the film that the command was started with. An address that already names a view keeps it.
const { start } = document.body.dataset
if (start && location.hash === '') location.replace(start)

render(<App />, document.body.appendChild(document.createElement('div')))
