// biome-ignore-all lint/correctness/useHookAtTopLevel: `setup` is a Vue component
import { createElement as h } from 'react'
import { flushSync } from 'react-dom'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { createApp, shallowRef, h as vueH } from 'vue'
import { createClient, registerWorker } from '../../../src/index.js'
import * as react from '../../../src/ui/react.js'
import * as vue from '../../../src/ui/vue.js'
import { reactTree } from './views.js'
import { vueApp } from './vue-views.js'

export const worker = registerWorker('/sw.js', { config: { routes: ['/api/'], offline: true } })
const api = createClient('/api', { fetch: worker.fetch, retry: false })
const container = document.body.appendChild(document.createElement('div'))

/** Every line that has been on screen. */
export const commits = []
const props = shallowRef({ api, onCommit: (line) => commits.push(line) })
let root

/** Mounts the view, over the server's HTML if there is any. */
export function mount(framework, given, html) {
  props.value = { ...props.value, ...given }
  container.innerHTML = html ?? ''
  if (framework === 'Vue')
    return void vueApp(() => props.value, html ? undefined : createApp).mount(container)
  // React logs each error that a boundary catches.
  const options = { onCaughtError() {} }
  root = html ? hydrateRoot(container, reactTree(props.value), options) : createRoot(container, options)
  if (!html) update({})
}

export function update(changes) {
  props.value = { ...props.value, ...changes }
  // So that the effects have run when the test goes on.
  flushSync(() => root?.render(reactTree(props.value)))
}

const save = () => api.post('save').json()
const button = (create, run, ...words) =>
  create('button', { onClick: () => void run() }, words.join(' ').trim())

function ReactButton() {
  const { run, status, data } = react.useWrite(save)
  return button(h, run, react.useOnline(worker) ? 'online' : 'offline', status, data)
}

function setup() {
  const { run, status, data } = vue.useWrite(save)
  const online = vue.useOnline(worker)
  return () => button(vueH, run, online.value ? 'online' : 'offline', status.value, data.value)
}

/** A button that saves, and says how that went and whether the API answers. */
export function mountSaveButton(framework) {
  if (framework === 'Vue') createApp({ setup }).mount(container)
  else createRoot(container).render(h(ReactButton))
}
