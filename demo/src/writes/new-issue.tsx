import type { ReactNode } from 'react'
import { type Issue, MAX_TITLE_LENGTH } from '../../model.js'
import { currentPath, navigate } from '../router.js'
import { createIssue } from './changes.js'
import { TextForm } from './text-form.js'

async function createAndOpen(title: string): Promise<void> {
  const { ref, done } = await createIssue(title)
  const path = `/issues/${ref('id')}`
  navigate(path, 'replace')
  done
    .then((response): Promise<Issue> => response.json())
    .then(({ id }) => currentPath.get() === path && navigate(`/issues/${id}`, 'replace'))
    // A failure shows among the unsent changes.
    .catch(() => {})
}

export function NewIssue(): ReactNode {
  return (
    <article className="pane detail" aria-label="New issue">
      <button type="button" className="quiet back" onClick={() => navigate('/')}>
        ← Back to the list
      </button>
      <h2>New issue</h2>
      <TextForm label="Title" action="Create" maxLength={MAX_TITLE_LENGTH} onSubmit={createAndOpen} />
    </article>
  )
}
