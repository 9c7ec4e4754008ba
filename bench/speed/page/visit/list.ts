// An app as stillfresh's docs write it.
import { createClient, registerWorker } from '../../../../src/index.js'
import { showList } from './show-list.js'

showList(createClient('/api', { fetch: registerWorker().fetch }))
