import { mount, unmount as remove } from 'svelte'
import { api, container, worker } from './api.js'
import App from './app.svelte'

const mounted = worker.ready.then(() => mount(App, { target: container }))

export const unmount = () => mounted.then(remove)
export { api }
