// The source of `stillfresh/sw.js`. Its options travel in its own URL, so they are there at every start.
import { CONFIG_PARAM, decodeConfig } from '../../src/protocol/config-codec.js'
import { installWorker } from './index.js'

const config = new URL(location.href).searchParams.get(CONFIG_PARAM)

if (!config) {
  console.warn(
    "stillfresh: nothing is cached, since this worker has no routes. Pass them: registerWorker('/sw.js', { config: { routes: ['/api/'] } })",
  )
}
installWorker(config ? decodeConfig(config) : { routes: [] })
