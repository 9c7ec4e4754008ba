import { setTimeout as delay } from 'node:timers/promises'
import express, { type ErrorRequestHandler, type Express } from 'express'
import { ZodError, z } from 'zod'
import type { Conditions } from '../model.js'
import { issueRoutes } from './issue-routes.js'

const conditionChanges = z
  .strictObject({
    offline: z.boolean(),
    latencyMs: z.number().min(0).max(5000),
    maxAge: z.number().int().min(0),
  })
  .partial()

const explainError: ErrorRequestHandler = (error, _request, response, _next) => {
  const isInvalid = error instanceof ZodError
  response.status(isInvalid ? 422 : (error.status ?? 500)).set('Cache-Control', 'no-store')
  response.json({ message: isInvalid ? error.issues[0]?.message : error.message })
}

/** The API under `/api`, and under `/conditions` the knobs that make it slow or cut it off. */
export function createApi(): Express {
  const conditions: Conditions = { offline: false, latencyMs: 250, maxAge: 10 }
  const app = express()

  app
    .route('/conditions')
    .get((_request, response) => void response.set('Cache-Control', 'no-store').json(conditions))
    .patch(express.json(), (request, response) => {
      response.json(Object.assign(conditions, conditionChanges.parse(request.body)))
    })

  app.use('/api', async (request, response, next) => {
    if (conditions.offline) return void request.socket.destroy()
    await delay(conditions.latencyMs)
    response.set({ 'Cache-Control': `private, max-age=${conditions.maxAge}`, Vary: 'Cookie' })
    next()
  })
  app.use('/api/issues', express.json(), issueRoutes())
  app.use(explainError)
  return app
}
