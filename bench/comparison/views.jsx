// The markup that both apps share. It counts its renders.
import { memo, useEffect, useState } from 'react'

globalThis.renders = { list: 0, row: 0, detail: 0 }

const Row = memo(({ issue, onOpen }) => {
  renders.row++
  return (
    <li>
      <button type="button" onClick={() => onOpen(issue.id)}>
        {issue.title}
      </button>
    </li>
  )
})

export function ListView({ issues, isPrevious, error, onMore, onOpen }) {
  renders.list++
  return (
    <>
      <ul aria-busy={isPrevious}>
        {issues.map((issue) => (
          <Row key={issue.id} issue={issue} onOpen={onOpen} />
        ))}
      </ul>
      {error && <p role="alert">{error.message}</p>}
      {onMore && (
        <button type="button" onClick={() => onMore()}>
          More
        </button>
      )}
    </>
  )
}

export function DetailView({ issue, error, isSaving, onSave }) {
  renders.detail++
  return (
    <>
      <h1>{issue?.title}</h1>
      {error && <p role="alert">{error.message}</p>}
      <button type="button" disabled={isSaving} onClick={() => onSave({ title: 'Edited' })}>
        Save
      </button>
    </>
  )
}

export function Layout({ List, Detail }) {
  const [state, setState] = useState('all')
  const [id, setId] = useState()
  const [hash, setHash] = useState(location.hash)
  useEffect(() => addEventListener('popstate', () => setHash(location.hash)), [])
  if (hash) return <h2>Settings</h2>
  return (
    <>
      <select value={state} onChange={(event) => setState(event.target.value)}>
        <option>all</option>
        <option>open</option>
      </select>
      <a href="#settings">Settings</a>
      <List state={state} onOpen={setId} />
      {id && <Detail id={id} />}
    </>
  )
}
