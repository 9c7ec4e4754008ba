// Frameworks on Vite write their pages after its build, and some give it a `base` that is not the app's.
import type { ResolvedConfig, UserConfig } from 'vite'

/** Whether Nuxt runs this build. Of all that Vite writes, it deploys only the assets. */
export const isNuxt = ({ define = {} }: Pick<UserConfig, 'define'>): boolean => '__NUXT_VERSION__' in define

/** The base that the app's pages are served under. */
export function appBase(config: Pick<UserConfig, 'base' | 'define'>): string {
  const { base = '/', define } = config
  if (define?.__SVELTEKIT_PATHS_BASE__) return `${JSON.parse(define.__SVELTEKIT_PATHS_BASE__)}/`
  // Nuxt's is its folder of assets in development, and relative in a build.
  if (isNuxt(config)) return base.startsWith('/') ? base.replace(/[^/]+\/?$/, '') : '/'
  return base
}

function outputFolder(app: ResolvedConfig): string {
  if (isNuxt(app)) return '.output/public'
  if (app.define?.__SVELTEKIT_PATHS_BASE__) return 'build'
  return app.plugins.some(({ name }) => name === 'react-router') ? 'build/client' : '<folder>'
}

/** What to do where the plugin cannot do its job. */
export const commandAdvice = (app: ResolvedConfig): string =>
  `Move the plugin's options to stillfresh.config.js, and run this after the build: stillfresh build ${outputFolder(app)}`
