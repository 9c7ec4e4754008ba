// The app's writes.
import type { OutboxWrite, QueuedWrite } from 'stillfresh/outbox'
import { AS_USER_HEADER, type Issue, type IssueChanges } from '../../model.js'
import { outbox } from '../api.js'
import { currentUser } from '../session.js'

/** The server's number, or a ref to it for an issue that the server does not have yet. */
export type IssueId = number | string

/** An issue on screen. One that is still unsent has only what was posted. */
export type ShownIssue = Partial<Omit<Issue, 'id'>> & { id: IssueId; title: string }

/** What the app keeps with each write. */
export interface Meta {
  kind: 'issue' | 'edit' | 'comment'
  /** The title of the issue that it is about. */
  title: string
}

export const metaOf = (write: OutboxWrite): Meta => write.meta as Meta

/** The cookie changes a moment before `setUser`. With this header the server refuses a write that leaves in between. */
const asUser = (): Record<string, string> => ({ [AS_USER_HEADER]: currentUser.get() })

/** The header that makes a write fail if the issue has changed since this revision. */
export const ifUnchanged = ({ revision }: ShownIssue): Record<string, string> =>
  revision ? { 'if-match': `"${revision}"` } : {}

export const createIssue = (title: string): Promise<QueuedWrite> =>
  outbox.post('issues', { json: { title }, headers: asUser(), meta: { kind: 'issue', title } })

export const editIssue = (issue: ShownIssue, json: IssueChanges): Promise<QueuedWrite> =>
  outbox.patch(['issues', issue.id], {
    json,
    headers: { ...asUser(), ...ifUnchanged(issue) },
    meta: { kind: 'edit', title: issue.title },
  })

export const addComment = ({ id, title }: ShownIssue, text: string): Promise<QueuedWrite> =>
  outbox.post(['issues', id, 'comments'], {
    json: { text },
    headers: asUser(),
    meta: { kind: 'comment', title },
  })
