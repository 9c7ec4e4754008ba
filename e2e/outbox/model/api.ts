import type { Call, Ending, OUTAGES } from './steps.js'

const json = (body: unknown, status = 200): Response => Response.json(body, { status })
const cut = (): Promise<never> => Promise.reject(new TypeError('Failed to fetch'))

/** An API that honours keys, apart from those of a DELETE. It is a `fetch`, so that it can live by the model's clock. */
export class ModelApi {
  readonly applied: Ending['applied'] = []
  /** The calls whose requests hang, and have not been aborted. */
  readonly hanging = new Map<Request, number[]>()
  #outage: (typeof OUTAGES)[number] | undefined
  /** A refresh has no deadline of its own, so it hangs until its connection ends with the outage. */
  #cutRefreshes: (() => void)[] = []
  /** The number of the only token that is valid. */
  #token = 0
  readonly #keys = new Set<string | null>()
  readonly #fates: Call['fate'][]

  /** `fates` are by the number of the call. */
  constructor(fates: Call['fate'][]) {
    this.#fates = fates
  }

  setOutage(outage: (typeof OUTAGES)[number] | undefined): void {
    this.#outage = outage
    if (outage === 'token') this.#token++
    for (const end of this.#cutRefreshes.splice(0)) end()
  }

  readonly fetch = async (request: Request): Promise<Response> => {
    const { method, url, headers } = request
    const { pathname, searchParams } = new URL(url)
    const fields = /^P/.test(method) && pathname !== '/token' ? Object.keys(await request.json()) : []
    const numbers = [...fields, ...searchParams.getAll('call')].map(Number)
    const outage = this.#outage
    if (outage === 'no reply') return cut()
    if (outage === 'hang' && pathname === '/token')
      return new Promise<void>((end) => this.#cutRefreshes.push(end)).then(cut)
    if (outage === 'hang') return this.#hang(request, numbers)
    if (typeof outage === 'number') return json({}, outage)
    if (pathname === '/token') return outage ? json({}, 503) : json(this.#token)

    const [, user = '', token] = headers.get('authorization')?.split(' ') ?? []
    if (Number(token) !== this.#token) return json({}, 401)
    if (!numbers.length || method === 'HEAD') return json([])

    const has = (fate: Call['fate']): boolean => numbers.some((number) => this.#fates[number] === fate)
    if (has('refused')) return json({}, 422)
    if (has('always 500')) return json({}, 500)
    if (has('always 502')) return json({}, 502)
    if (has('always hangs')) return this.#hang(request, numbers)
    const key = headers.get('idempotency-key')
    if (this.#keys.has(key)) return json({}, method === 'DELETE' ? 404 : 200)
    this.#keys.add(key)
    this.applied.push(...numbers.map((number) => ({ number, user })))
    return has('loses its reply') ? cut() : json({})
  }

  #hang(request: Request, numbers: number[]): Promise<never> {
    this.hanging.set(request, numbers)
    return new Promise((_resolve, reject) => {
      const end = (): void => {
        this.hanging.delete(request)
        reject(request.signal.reason)
      }
      if (request.signal.aborted) end()
      request.signal.addEventListener('abort', end)
    })
  }
}
