import fc from 'fast-check'
import { expect, test } from 'vitest'
import { createHolderFinder, hasTurn } from './order.js'

const HOME = 'https://api.example'
const originOf = ({ url }) => new URL(url).origin

const queues = fc
  .array(
    fc.record({
      method: fc.constantFrom('POST', 'PUT'),
      origin: fc.constantFrom(HOME, HOME, `${HOME}.org`, `${HOME}:8443`),
      path: fc.constantFrom('/a', '/b', '/c'),
      state: fc.constantFrom('waiting', 'waiting', 'paused', 'failed'),
      ref: fc.option(fc.nat(), { freq: 2 }),
    }),
    { maxLength: 12 },
  )
  .map((writes) =>
    writes.map(({ origin, path, ref, ...write }, index) => ({
      ...write,
      id: `${index}`,
      url: origin + path,
      refs: index && ref !== null ? [`${ref % index}`] : [],
    })),
  )

test('a write has its turn unless an earlier one is related to it, or has its turn at its origin or at home', () => {
  fc.assert(
    fc.property(queues, (writes) => {
      const holderOf = createHolderFinder(HOME)
      const turns = []
      for (const [index, write] of writes.entries()) {
        const holder = holderOf(write)
        const isFree =
          write.state !== 'failed' &&
          !write.refs.length &&
          !writes.slice(0, index).some(({ method, url }) => method !== 'POST' && url === write.url) &&
          !turns.some((turn) => [HOME, originOf(write)].includes(originOf(turn)))
        expect(hasTurn(write, holder)).toBe(isFree)
        if (isFree) turns.push(write)
        // It is the one to do something about.
        expect(holder.state === 'failed' || turns.includes(holder)).toBe(true)
      }
    }),
    { seed: 1, numRuns: 500 },
  )
})
