import { createRoot } from 'react-dom/client'
import { byPage, createClient, paginate, registerWorker } from 'stillfresh'
import { useList, useRead, useWrite } from 'stillfresh/react'
import { DetailView, Layout, ListView } from '../views.jsx'

const api = createClient('/api', { fetch: registerWorker().fetch })
const strategy = byPage({ items: (body) => body.issues, totalPages: (body) => body.pages })

function List({ state, onOpen }) {
  const { items, previous, error, hasMore, loadMore } = useList(
    () => paginate(api, 'issues', { params: { state }, strategy }),
    [state],
    { restore: true, keepPrevious: true, refreshOnFocus: true },
  )
  return (
    <ListView
      issues={items}
      isPrevious={previous}
      error={error}
      onMore={hasMore && loadMore}
      onOpen={onOpen}
    />
  )
}

function Detail({ id }) {
  const { data, error } = useRead(api, ['issues', id], { restore: true, refreshOnFocus: true })
  const save = useWrite((json) => api.patch(['issues', id], { json }).json())
  return (
    <DetailView
      issue={data}
      error={error ?? save.error}
      isSaving={save.status === 'pending'}
      onSave={save.run}
    />
  )
}

createRoot(document.getElementById('app')).render(<Layout List={List} Detail={Detail} />)
