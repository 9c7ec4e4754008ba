import { createClient, registerWorker } from 'stillfresh'

export const worker = registerWorker('/sw.js', { config: { routes: ['/api/'] } })
export const api = createClient('/api', { fetch: worker.fetch })
export const container = document.body.appendChild(document.createElement('div'))
