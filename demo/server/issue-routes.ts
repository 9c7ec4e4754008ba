import { type Request, Router } from 'express'
import { z } from 'zod'
import { type Issue, MAX_TITLE_LENGTH, USERS, userOf } from '../model.js'
import { generateIssues } from './generate-issues.js'

const PAGE_SIZE = 20

const listQuery = z.object({
  q: z.string().default(''),
  state: z.enum(['open', 'closed']).optional(),
  page: z.coerce.number().int().min(1).default(1),
})

const changes = z.strictObject({
  title: z.string().trim().min(1, 'A title cannot be empty.').max(MAX_TITLE_LENGTH).optional(),
  state: z.enum(['open', 'closed']).optional(),
})

/** An ordinary REST API, which knows nothing of stillfresh. Express adds the ETags and answers 304. */
export function issueRoutes(): Router {
  const issuesByUser = new Map(USERS.map((user, index) => [user, generateIssues(index)]))
  const issuesOf = (request: Request): Issue[] => issuesByUser.get(userOf(request.headers.cookie)) ?? []
  const router = Router()

  router.get('/', (request, response) => {
    const { q, state, page } = listQuery.parse(request.query)
    const words = q.toLowerCase().split(/\s+/)
    const matches = issuesOf(request).filter((issue) => {
      const text = `#${issue.id} ${issue.title} ${issue.label}`.toLowerCase()
      return (!state || issue.state === state) && words.every((word) => text.includes(word))
    })

    if (page * PAGE_SIZE < matches.length) {
      const query = new URLSearchParams({ ...(q && { q }), ...(state && { state }), page: `${page + 1}` })
      response.links({ next: `${request.baseUrl}?${query}` })
    }
    const shown = matches.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE)
    response.json(shown.map(({ id, title, state, label }) => ({ id, title, state, label })))
  })

  router
    .route('/:id')
    .all((request, response, next) => {
      response.locals.issue = issuesOf(request).find(({ id }) => `${id}` === request.params.id)
      if (response.locals.issue) next()
      else response.status(404).set('Cache-Control', 'no-store').json({ message: 'There is no such issue.' })
    })
    .get((_request, response) => void response.json(response.locals.issue))
    .patch((request, response) => {
      const issue: Issue = response.locals.issue
      response.json(Object.assign(issue, changes.parse(request.body), { revision: issue.revision + 1 }))
    })

  return router
}
