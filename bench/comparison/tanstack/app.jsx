import { createAsyncStoragePersister } from '@tanstack/query-async-storage-persister'
import { keepPreviousData, QueryClient, useInfiniteQuery, useMutation, useQuery } from '@tanstack/react-query'
import { PersistQueryClientProvider } from '@tanstack/react-query-persist-client'
import { del, get, set } from 'idb-keyval'
import ky from 'ky'
import { createRoot } from 'react-dom/client'
import { DetailView, Layout, ListView } from '../views.jsx'

const api = ky.create({ prefixUrl: '/api', retry: 0 })
const client = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } })
const persister = createAsyncStoragePersister({ storage: { getItem: get, setItem: set, removeItem: del } })

function List({ state, onOpen }) {
  const { data, isPlaceholderData, error, hasNextPage, fetchNextPage } = useInfiniteQuery({
    queryKey: ['issues', { state }],
    queryFn: ({ pageParam, signal }) =>
      api.get('issues', { searchParams: { state, page: pageParam }, signal }).json(),
    initialPageParam: 1,
    getNextPageParam: (body, _pages, page) => (page < body.pages ? page + 1 : undefined),
    placeholderData: keepPreviousData,
  })
  const issues = data?.pages.flatMap((body) => body.issues) ?? []
  return (
    <ListView
      issues={issues}
      isPrevious={isPlaceholderData}
      error={error}
      onMore={hasNextPage && fetchNextPage}
      onOpen={onOpen}
    />
  )
}

function Detail({ id }) {
  const { data, error } = useQuery({
    queryKey: ['issues', id],
    queryFn: ({ signal }) => api.get(`issues/${id}`, { signal }).json(),
  })
  const save = useMutation({
    mutationFn: (json) => api.patch(`issues/${id}`, { json }).json(),
    onSuccess: () => client.invalidateQueries({ queryKey: ['issues'] }),
  })
  return (
    <DetailView issue={data} error={error ?? save.error} isSaving={save.isPending} onSave={save.mutate} />
  )
}

createRoot(document.getElementById('app')).render(
  <PersistQueryClientProvider client={client} persistOptions={{ persister, maxAge: Infinity }}>
    <Layout List={List} Detail={Detail} />
  </PersistQueryClientProvider>,
)
