export type { PluginOptions, ShellOptions } from '../build/options.js'
export { stillfresh } from './plugin.js'
