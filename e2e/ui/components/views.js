// Rendered both in Node and in the browser. Each view shows a list and a value as one line of text.
import { Component, createElement as h, StrictMode, Suspense, useLayoutEffect } from 'react'
import { paginate } from '../../../src/index.js'
import * as react from '../../../src/ui/react.js'

export const lineOf = (list, read) =>
  [
    list.items.join() || '-',
    read.data ?? '-',
    list.status,
    read.status,
    list.previous && read.previous && 'previous',
  ]
    .filter(Boolean)
    .join(' | ')

function View({ api, filter, suspends, options, initial, onCommit }) {
  const [useList, useRead] = suspends
    ? [react.useSuspenseList, react.useSuspenseRead]
    : [react.useList, react.useRead]
  const list = useList(() => paginate(api, ['rows', filter]), [filter], {
    ...options,
    initialItems: initial?.items,
  })
  const read = useRead(api, ['about', filter], { ...options, initialData: initial?.data })
  const line = lineOf(list, read)
  useLayoutEffect(() => void onCommit?.(line))
  return h('output', null, line)
}

class Boundary extends Component {
  state = {}
  static getDerivedStateFromError = (error) => ({ error })
  render() {
    if (!this.state.error) return this.props.children
    const onClick = () => this.setState({ error: undefined })
    return h('button', { type: 'button', onClick }, `failed with ${this.state.error.status}`)
  }
}

export function reactTree({ copies = 1, ...props }) {
  const views = Array.from({ length: copies }, (_, key) => h(View, { key, ...props }))
  return h(
    StrictMode,
    null,
    h(Boundary, null, h(Suspense, { fallback: h('output', null, 'suspended') }, views)),
  )
}
