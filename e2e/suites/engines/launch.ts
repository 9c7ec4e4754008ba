import { spawn } from 'node:child_process'
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onPath } from '../../../testing/on-path.js'
import { findChromium } from '../../support/chromium.js'

/** A browser engine that can be launched. */
export type Engine = (typeof ENGINES)[number]

/** All of them. */
export const ENGINES = ['chromium', 'firefox', 'webkit'] as const

/** A headless browser on an empty profile, with no driver attached. */
export interface Browser {
  /** The id of the group that all of its processes are in. */
  processGroup: number | undefined
  /** Rejects, with the browser's last output, if it ends before `close`. Race it against the page's result. */
  crashed: Promise<never>
  /** Ends the browser and deletes its profile. */
  close(): Promise<void>
}

const CHROMIUM_FLAGS = [
  '--headless',
  '--disable-gpu',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
]

const FIREFOX_PREFERENCES = {
  // No one switch stops all of Firefox's own traffic, but without names none of it leaves the machine.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'app.normandy.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.startup.homepage_override.mstone': 'ignore',
}

const OUTPUT_CHARS = 2000
const CLOSE_MS = 5000

function find(name: string, debianPackages: string, candidates: string[]): string {
  const path = candidates.find((candidate) => existsSync(candidate))
  if (path) return path
  throw new Error(`${name} was not found. Install it (on Debian: sudo apt-get install ${debianPackages}).`)
}

/** Distributions keep MiniBrowser off the `PATH`, in a folder named for the library's version. */
function miniBrowserPaths(): string[] {
  const architectures = existsSync('/usr/lib') ? readdirSync('/usr/lib') : []
  return ['/usr/libexec', '/usr/lib', ...architectures.map((name) => join('/usr/lib', name))].flatMap(
    (folder) =>
      ['webkit2gtk-4.1', 'webkit2gtk-4.0', 'webkitgtk-6.0'].map((name) => join(folder, name, 'MiniBrowser')),
  )
}

/** Each gives the command line, without the URL, that starts the engine on a profile. */
const COMMANDS: Record<Engine, (profile: string) => [string, ...string[]]> = {
  chromium: (profile) => [
    findChromium(),
    ...CHROMIUM_FLAGS,
    ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    `--user-data-dir=${profile}`,
  ],
  firefox(profile) {
    const paths = [...onPath('firefox-esr', 'firefox'), '/Applications/Firefox.app/Contents/MacOS/firefox']
    const preferences = Object.entries(FIREFOX_PREFERENCES).map(
      ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
    )
    writeFileSync(join(profile, 'user.js'), preferences.join(''))
    return [find('Firefox', 'firefox-esr', paths), '--headless', '--no-remote', '--profile', profile]
  },
  webkit: () => [
    find('xvfb-run', 'xvfb xauth', onPath('xvfb-run')),
    '--auto-servernum',
    find("WebKitGTK's MiniBrowser", 'webkit2gtk-driver', miniBrowserPaths()),
  ],
}

/** Opens a URL in a browser. The page has to report by itself. Throws, naming what to install, if there is none. */
export function launch(engine: Engine, url: string, flags: string[] = []): Browser {
  const profile = mkdtempSync(join(tmpdir(), `stillfresh-${engine}-`))
  const removeProfile = (): void => rmSync(profile, { recursive: true, force: true, maxRetries: 10 })
  process.once('exit', removeProfile)
  const [command, ...args] = COMMANDS[engine](profile)
  // MiniBrowser has no option for its profile, and the others also write outside theirs.
  const folders = ['HOME', 'TMPDIR', 'XDG_DATA_HOME', 'XDG_CACHE_HOME', 'XDG_CONFIG_HOME']
  const env = { ...process.env, ...Object.fromEntries(folders.map((name) => [name, profile])) }
  // In a process group of its own, so that one signal reaches all that it starts.
  const child = spawn(command, [...args, ...flags, url], {
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  })

  let output = ''
  let closing = false
  child.stderr.on('data', (chunk) => {
    output = (output + chunk).slice(-OUTPUT_CHARS)
  })
  const ended = new Promise((resolve) => child.once('exit', resolve).once('error', resolve))
  const crashed = new Promise<never>((_resolve, reject) => {
    ended.then((cause) => closing || reject(new Error(`${engine} ended by itself (${cause}):\n${output}`)))
  })
  crashed.catch(() => {})

  function signal(name: NodeJS.Signals): void {
    try {
      if (child.pid) process.kill(-child.pid, name)
    } catch {
      // Every process of the group has ended.
    }
  }
  const terminate = (): void => signal('SIGTERM')
  // Ctrl+C does not reach another group, and would end Node without an `exit` event.
  const interrupt = (): never => process.exit(130)
  process.prependOnceListener('exit', terminate).once('SIGINT', interrupt).once('SIGTERM', interrupt)

  return {
    processGroup: child.pid,
    crashed,
    async close() {
      closing = true
      terminate()
      const timer = setTimeout(signal, CLOSE_MS, 'SIGKILL')
      await ended
      clearTimeout(timer)
      child.stderr.destroy()
      process
        .off('exit', terminate)
        .off('exit', removeProfile)
        .off('SIGINT', interrupt)
        .off('SIGTERM', interrupt)
      removeProfile()
    },
  }
}
