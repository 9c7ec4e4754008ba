// biome-ignore-all lint/correctness/useHookAtTopLevel: these are Vue's composables
import { createSSRApp, h } from 'vue'
import { paginate } from '../../../src/index.js'
import { useList, useRead } from '../../../src/ui/vue.js'
import { lineOf } from './views.js'

const unwrap = (refs) => Object.fromEntries(Object.entries(refs).map(([name, ref]) => [name, ref.value]))

const View = {
  props: ['api', 'filter', 'options', 'initial', 'onCommit'],
  setup(props) {
    const list = useList(
      () => paginate(props.api, ['rows', props.filter]),
      () => ({ ...props.options, initialItems: props.initial?.items }),
    )
    const read = useRead(
      props.api,
      () => ['about', props.filter],
      () => ({ ...props.options, initialData: props.initial?.data }),
    )
    return () => {
      const line = lineOf(unwrap(list), unwrap(read))
      props.onCommit?.(line)
      return h('output', line)
    }
  },
}

export function vueApp(currentProps, create = createSSRApp) {
  return create(() => {
    const { copies = 1, ...props } = currentProps()
    return Array.from({ length: copies }, (_, key) => h(View, { key, ...props }))
  })
}
