export type { PluginOptions } from './options.js'
export { stillfresh } from './plugin.js'
