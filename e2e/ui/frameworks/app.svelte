<script>
// biome-ignore-all lint/correctness/noUnusedVariables: the markup uses them, as stores
import { createList, paginate, watch } from 'stillfresh'
import { api } from './api.js'

let filter = $state('all')
const list = $derived(createList(paginate(api, 'rows', { params: { filter } })))
const about = $derived(watch(api, ['rows', filter]))
</script>

<h1>{$about.data}</h1>
<input bind:value={filter} />
<ul>
  {#each $list.items as item (item)}
    <li>{item}</li>
  {/each}
</ul>
<output>{$list.status}</output>
<button type="button" onclick={list.loadMore}>More</button>
