// Builds the demo, and serves it with its API on loopback.
import { fileURLToPath } from 'node:url'
import { build, preview } from 'vite'

const port = Number(process.env.PORT || 4173)
if (!Number.isInteger(port) || port < 0 || port > 65_535) {
  console.error(`PORT must be a number from 0 to 65535, not "${process.env.PORT}".`)
  process.exit(1)
}

const config = { root: fileURLToPath(new URL('.', import.meta.url)), logLevel: 'warn' } as const
await build(config)
// Vite moves on to the next port while one is busy.
const server = await preview({ ...config, preview: { host: '127.0.0.1', port } })
console.log(`The stillfresh demo is at ${server.resolvedUrls?.local[0]}`)
