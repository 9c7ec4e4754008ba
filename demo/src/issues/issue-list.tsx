import { memo, type ReactNode } from 'react'
import { paginate } from 'stillfresh'
import { useList } from 'stillfresh/react'
import type { IssueSummary } from '../../model.js'
import { api, outbox } from '../api.js'
import { ErrorNotice, Skeleton } from '../notice.js'
import { Link, navigate } from '../router.js'
import { StoredBadge } from '../stored-data.js'
import type { ShownIssue } from '../writes/changes.js'
import { LoadMore } from './load-more.js'

interface Props {
  q: string | undefined
  state: IssueSummary['state'] | undefined
  openId: string | undefined
}

export function IssueList({ q, state, openId }: Props): ReactNode {
  const passesFilter = ({ title, state: own = 'open' }: ShownIssue): boolean =>
    (!state || own === state) && title.toLowerCase().includes(q?.toLowerCase() ?? '')
  const { items, status, error, hasMore, stale, previous, unsent, confirmedAt, loadMore, refresh } = useList(
    () => paginate<ShownIssue>(api, 'issues', { params: { q, state } }),
    [q, state],
    {
      key: (issue) => issue.id,
      restore: true,
      keepPrevious: true,
      refreshOnFocus: true,
      outbox,
      apply: { where: passesFilter },
    },
  )
  // Another filter's rows bridge a wait, but under an error they would pass for this filter's.
  const rows = previous && error ? [] : items

  return (
    <>
      <div className="list-head">
        <p>
          <span role="status">
            {rows.length
              ? `${rows.length}${hasMore ? '+' : ''} ${rows.length > 1 ? 'issues' : 'issue'}`
              : 'Issues'}
          </span>
          {confirmedAt && <StoredBadge confirmedAt={confirmedAt} stale={stale} />}
        </p>
        <button type="button" className="quiet" onClick={() => navigate('/issues/new')}>
          New issue
        </button>
        <button type="button" className="quiet" onClick={refresh}>
          {status === 'refreshing' ? 'Refreshing…' : 'Refresh'}
        </button>
      </div>
      <div className="list" key={`${q} ${state}`}>
        <ul aria-busy={previous}>
          {rows.map((issue) => (
            <IssueRow
              key={issue.id}
              issue={issue}
              isOpen={`${issue.id}` === openId}
              isUnsent={unsent.has(issue.id)}
            />
          ))}
        </ul>
        {!rows.length && status === 'loading' && <Skeleton label="Loading issues" lines={12} />}
        {!rows.length && !hasMore && <p className="empty">No issue matches this filter.</p>}
        {rows.length > 0 && hasMore && !previous && !error && (
          <LoadMore isLoading={status === 'loading'} onLoad={loadMore} />
        )}
        {error && (
          <ErrorNotice error={error} onRetry={loadMore}>
            {rows.length ? 'These issues were loaded earlier.' : 'The issues could not be loaded.'}
          </ErrorNotice>
        )}
      </div>
    </>
  )
}

const IssueRow = memo(function IssueRow({
  issue,
  isOpen,
  isUnsent,
}: {
  issue: ShownIssue
  isOpen: boolean
  isUnsent: boolean
}): ReactNode {
  const { state = 'open', label = 'new' } = issue
  return (
    <li>
      <Link
        href={`/issues/${issue.id}`}
        id={`issue-${issue.id}`}
        className={`row ${state}`}
        aria-current={isOpen}
      >
        <span className="title">{issue.title}</span>
        <span className="meta">
          {typeof issue.id === 'number' && `#${issue.id} · `}
          {state} · {label} {isUnsent && <span className="badge stale">unsent</span>}
        </span>
      </Link>
    </li>
  )
})
