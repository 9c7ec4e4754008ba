// Vite's development server for the demo, with the package taken from its source so that edits to it show too.
import { join, resolve } from 'node:path'
import { createServer, normalizePath } from 'vite'
import { ROOT, SOURCE_ALIASES } from './entries.js'

// The plugin bundles the worker from dist, by path.
const distToSource = { find: normalizePath(join(ROOT, 'dist')), replacement: normalizePath(resolve(ROOT)) }

const server = await createServer({
  root: join(ROOT, 'demo'),
  resolve: { alias: [...SOURCE_ALIASES, distToSource] },
})
await server.listen()
server.printUrls()
server.bindCLIShortcuts({ print: true })
