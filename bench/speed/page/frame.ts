// One peer's frame. It makes no request of its own, so that its worker sees only those that are measured.
import { expose, windowEndpoint } from 'comlink'
import { TASKS } from './tasks.js'

expose(TASKS, windowEndpoint(parent))
