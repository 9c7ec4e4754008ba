import { StrictMode, useState } from 'react'
import { createRoot } from 'react-dom/client'
import { paginate } from 'stillfresh'
import { useList, useRead } from 'stillfresh/react'
import { api, container, worker } from './api.js'

function App() {
  const [filter, setFilter] = useState('all')
  const { items, status, loadMore } = useList(() => paginate(api, 'rows', { params: { filter } }), [filter])
  const { data } = useRead(api, ['rows', filter], { headers: new Headers({ accept: 'application/json' }) })
  return (
    <>
      <h1>{data}</h1>
      <input value={filter} onChange={(event) => setFilter(event.target.value)} />
      <ul>
        {items.map((item) => (
          <li key={item}>{item}</li>
        ))}
      </ul>
      <output>{status}</output>
      <button type="button" onClick={loadMore}>
        More
      </button>
    </>
  )
}

const root = createRoot(container)
worker.ready.then(() =>
  root.render(
    <StrictMode>
      <App />
    </StrictMode>,
  ),
)

export const unmount = () => root.unmount()
export { api }
