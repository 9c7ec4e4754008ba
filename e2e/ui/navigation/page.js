// biome-ignore-all lint/correctness/useHookAtTopLevel: `setup` is a Vue component
// An app with a list and a detail view. Its URL names the framework and the way in which it leaves the list.
import { Activity, createContext, createElement, StrictMode, useContext, useSyncExternalStore } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { createApp, createSSRApp, h, KeepAlive, shallowRef } from 'vue'
import { createClient, paginate, registerWorker } from '../../../src/index.js'
import * as react from '../../../src/ui/react.js'
import * as vue from '../../../src/ui/vue.js'

const query = new URLSearchParams(location.search)
const keeps = query.has('keeps')
export const worker = registerWorker('/sw.js', { config: { routes: ['/api/'], offline: true } })
export const api = createClient('/api', { fetch: worker.fetch, retry: false })
/** How many rows each render of the list had. */
export const renders = []
export const errors = []

/** `#list/<filter>` or `#detail`, where there is no filter. */
const currentFilter = () => /^#list\/(.+)/.exec(location.hash)?.[1]
const rowsOf = (filter) => paginate(api, ['rows', filter])
const options = { restore: !keeps }

function view(create, { items, stale, loadMore }) {
  renders.push(items.length)
  const link = (text) => create('a', { href: '#detail' }, text)
  return create('main', { 'data-stale': stale }, [
    ...items.map((text) => create('p', { key: text, style: { height: '100px' } }, [link(text)])),
    create('button', { key: 'more', onClick: loadMore }, 'More'),
  ])
}

const reactElement = (type, props, children) => createElement(type, props, ...[children].flat())

function followHash(listener) {
  addEventListener('popstate', listener)
  return () => removeEventListener('popstate', listener)
}
const Route = createContext()

function ReactList() {
  const filter = useContext(Route)
  return view(
    reactElement,
    react.useList(() => rowsOf(filter), [filter], options),
  )
}

function ReactApp() {
  const filter = useSyncExternalStore(followHash, currentFilter, currentFilter)
  const isList = !!filter
  const list = createElement(ReactList)
  const shown = keeps
    ? createElement(Activity, { mode: isList ? 'visible' : 'hidden' }, list)
    : isList && list
  return createElement(
    StrictMode,
    null,
    createElement(Route, { value: filter }, shown),
    !isList && createElement('h1', null, 'Detail'),
  )
}

const filter = shallowRef(currentFilter())
followHash(() => {
  filter.value = currentFilter()
})

const VueList = {
  setup() {
    const { items, stale, loadMore } = vue.useList(() => rowsOf(filter.value), options)
    return () => view(h, { items: items.value, stale: stale.value, loadMore })
  },
}
const VueDetail = () => h('h1', 'Detail')

function VueApp() {
  const shown = () => h(filter.value ? VueList : VueDetail)
  return keeps ? h(KeepAlive, null, shown) : shown()
}

/** Renders the app in a new element, or hydrates this HTML there. */
export function mount(html) {
  const element = document.body.appendChild(
    Object.assign(document.createElement('div'), { innerHTML: html ?? '' }),
  )
  const note = (error) => errors.push(`${error}`)
  if (query.has('Vue')) {
    const app = (html ? createSSRApp : createApp)(VueApp)
    app.config.errorHandler = note
    app.mount(element)
  } else {
    const handlers = { onUncaughtError: note, onCaughtError: note, onRecoverableError: note }
    if (html) hydrateRoot(element, createElement(ReactApp), handlers)
    else createRoot(element, handlers).render(createElement(ReactApp))
  }
}
