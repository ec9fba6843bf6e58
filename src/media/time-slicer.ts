export { TimeSlicer } from '../common/time-slicer.js'
