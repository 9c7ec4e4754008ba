import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { runCommand } from '../../../src/node/command/run-command.js'
import { bundle } from '../../../testing/bundle.js'
import { ANSWERS, type Answer, TIMEOUT_MS } from './answers.js'
import type { Case } from './cases.js'
import { htmlPage } from './content.js'

/** The files of a built app, by the path that they are served at. */
export type App = Record<string, string>

const OFFLINE = `offline: { timeoutMs: ${TIMEOUT_MS} }`
const OPTIONS: Record<Case['setup'], string> = {
  routes: '',
  offline: OFFLINE,
  shell: `${OFFLINE}, shell: { timeoutMs: ${TIMEOUT_MS} }`,
  // It answers every URL with the app, as it is meant to, unless it is told which are the server's.
  instant: `${OFFLINE}, shell: { timeoutMs: ${TIMEOUT_MS}, instant: true, exclude: /\\/server\\// }`,
}

const apps = new Map<string, Promise<App>>()

async function build(script: string, options: string, extraFiles: App): Promise<App> {
  const files = {
    'index.html': htmlPage('The app<script src="/app.js"></script>'),
    'app.js': await bundle(`import './e2e/suites/transparency/page.ts'; ${script}`),
    ...extraFiles,
  }
  const root = mkdtempSync(join(tmpdir(), 'stillfresh-transparency-'))
  const [folder, config] = [join(root, 'dist'), join(root, 'stillfresh.config.js')]
  try {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true })
      writeFileSync(join(folder, path), text)
    }
    // A pattern, since it has to match on origins whose ports are not known yet.
    writeFileSync(config, `export default { routes: [/\\/api\\//], ${options} }`)
    await runCommand(['build', folder, '--config', config])
    const built = { ...files, 'sw.js': readFileSync(join(folder, 'sw.js'), 'utf8') }
    return Object.fromEntries(Object.entries(built).map(([path, text]) => [`/${path}`, text]))
  } finally {
    rmSync(root, { recursive: true })
  }
}

/** Builds the app of a case with the `stillfresh` command. `script` is added to the page's own. */
export function appFor({ setup, answer }: Case, script: string): Promise<App> {
  const { built }: Answer = ANSWERS[answer]
  const key = `${setup} ${built?.path} ${script}`
  const app = apps.get(key) ?? build(script, OPTIONS[setup], built?.files ?? {})
  apps.set(key, app)
  return app
}
