import { render } from 'preact'
import './base.css'

render(<h1>playhead</h1>, document.body)
