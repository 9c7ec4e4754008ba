import { expect } from '../support/fixtures.js'
import { dumpDatabase, open, test } from './app.js'

const IS_CREDENTIAL = {
  'x-password': true,
  'x-auth': true,
  'x-secret': true,
  'x-author': false,
  'x-team': false,
}

for (const [name, isCredential] of Object.entries(IS_CREDENTIAL)) {
  test(`the cache and the outbox agree on ${name}`, async ({ page, origin, server }) => {
    origin.on('/api/me', { json: 'me', headers: { 'cache-control': 'max-age=600' } })
    server.fault = () => 'down'
    await open(page, { user: null, client: { headers: { [name]: 'first-value' } } })
    await page.evaluate(async (name) => {
      await api.get('me').json()
      await api.get('me', { headers: { [name]: 'second-value' } }).json()
      await post('one')
    }, name)
    expect({
      partsEntries: origin.count('/api/me') === 2,
      staysOffDisk: !JSON.stringify(await dumpDatabase(page)).includes('first-value'),
    }).toEqual({ partsEntries: isCredential, staysOffDisk: isCredential })
  })
}
