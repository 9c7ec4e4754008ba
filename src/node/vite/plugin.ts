import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { Plugin, ResolvedConfig } from 'vite'
import { WORKER_FILE } from '../build/list-shell.js'
import { type PluginOptions, planWorker } from '../build/options.js'
import { bundleWorker } from './bundle-worker.js'
import { appBase, commandAdvice, isNuxt } from './frameworks.js'
import { shellOf } from './shell-files.js'
import { workerUrl } from './worker-url.js'

/**
 * Serves the service worker in development, emits it in a build, and tells `registerWorker()` where it is.
 *
 * @example
 * ```ts
 * import { stillfresh } from 'stillfresh/vite'
 * import { defineConfig } from 'vite'
 *
 * export default defineConfig({ plugins: [stillfresh({ routes: ['/api/'] })] })
 * ```
 */
export function stillfresh(options: PluginOptions): Plugin {
  const plan = planWorker('stillfresh()', options)
  let app: ResolvedConfig

  return {
    name: 'stillfresh',

    config: {
      // After the plugins that set `base`.
      order: 'post',
      handler: (config, { command }) => ({
        define: {
          __STILLFRESH_WORKER_URL__: JSON.stringify(workerUrl(appBase(config), command)),
          __STILLFRESH_NAME__: JSON.stringify(options.name ?? null),
        },
      }),
    },

    configResolved(config) {
      app = config
      if (!app.publicDir || !existsSync(join(app.publicDir, WORKER_FILE))) return
      throw new Error(
        `stillfresh(): the plugin makes ${WORKER_FILE}, and ${app.publicDir} holds one too. ` +
          'Delete that file, or move it to your sources and name it as "entry".',
      )
    },

    configureServer({ middlewares }) {
      const path = workerUrl(appBase(app), 'serve')
      middlewares.use((request, response, next) => {
        if ((request.originalUrl ?? request.url)?.split('?')[0] !== path) return next()
        bundleWorker(plan, app).then((script) => {
          response
            .writeHead(200, { 'content-type': 'text/javascript', 'cache-control': 'no-cache' })
            .end(script)
        }, next)
      })
    },

    // The worker is a build of its own, which comes too late to tell `vite build --watch` of its files.
    async buildStart() {
      if (app.command !== 'build' || !this.meta.watchMode || !('entry' in plan)) return
      await bundleWorker(plan, app, { onFile: (path) => this.addWatchFile(path) })
    },

    generateBundle: {
      // After Vite has added the HTML and the CSS.
      order: 'post',
      async handler(output, bundle) {
        if (this.environment.config.consumer !== 'client') return
        if (isNuxt(app)) {
          return app.logger.warn(`stillfresh: Nuxt does not deploy the plugin's sw.js. ${commandAdvice(app)}`)
        }
        const shell = plan.shell && shellOf(plan.shell, app, output, bundle)
        this.emitFile({
          type: 'asset',
          fileName: WORKER_FILE,
          source: await bundleWorker(plan, app, { shell }),
        })
      },
    },
  }
}
