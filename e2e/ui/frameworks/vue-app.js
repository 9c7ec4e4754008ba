// biome-ignore-all lint/correctness/useHookAtTopLevel: these are Vue's composables, not React's hooks
import { paginate } from 'stillfresh'
import { useList, useRead } from 'stillfresh/vue'
import { createApp, h, ref } from 'vue'
import { api, container, worker } from './api.js'

const app = createApp({
  setup() {
    const filter = ref('all')
    const { items, status, loadMore } = useList(() =>
      paginate(api, 'rows', { params: { filter: filter.value } }),
    )
    const { data } = useRead(api, () => ['rows', filter.value])
    return () => [
      h('h1', data.value),
      h('input', { value: filter.value, onInput: (event) => (filter.value = event.target.value) }),
      h(
        'ul',
        items.value.map((item) => h('li', item)),
      ),
      h('output', status.value),
      h('button', { onClick: loadMore }, 'More'),
    ]
  },
})
worker.ready.then(() => app.mount(container))

export const unmount = () => app.unmount()
export { api }
