// Static hosts, as far as a shell can tell them apart: what they redirect, what they send for a file that they lack,
// and for how long a browser may keep things.
import { existsSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { Reply } from '../../../testing/reply.js'
import { fileReply } from '../../package/site.js'

/** Answers a request for a path, without its query, from the deployed folder. */
export type Imitation = (folder: string, path: string) => Reply

const NOT_FOUND: Reply = { status: 404, headers: { 'content-type': 'text/html' }, body: 'Not found' }
const REVALIDATE = { 'cache-control': 'public, max-age=0, must-revalidate' }

const redirect = (status: number, location: string): Reply => ({ status, headers: { location } })
const isFolderPage = (folder: string, path: string): boolean => existsSync(join(folder, path, 'index.html'))

/** The file at a path, or the page that it is short for. */
function fileOrPage(folder: string, path: string, headers: Reply['headers']): Reply | undefined {
  const names = path.endsWith('/') ? [`${path}index.html`] : [path, `${path}.html`]
  return names.map((name) => fileReply(folder, name, headers)).find(Boolean)
}

/**
 * An app's deep links get its `404.html`, with that status.
 * https://github.com/github/docs/blob/main/content/pages/getting-started-with-github-pages/creating-a-custom-404-page-for-your-github-pages-site.md
 * The documentation gives no lifetime. Users report ten minutes for everything: https://github.com/ahoek/katsu/pull/68
 */
const gitHubPages: Imitation = (folder, path) => {
  const file = fileOrPage(folder, path, { 'cache-control': 'max-age=600' })
  if (file) return file
  if (isFolderPage(folder, path)) return redirect(301, `${path}/`)
  return { ...(fileReply(folder, '404.html', {}) ?? NOT_FOUND), status: 404 }
}

/**
 * Workers' static assets, with `auto-trailing-slash` and `not_found_handling: 'single-page-application'`.
 * https://developers.cloudflare.com/workers/static-assets/
 * https://developers.cloudflare.com/workers/static-assets/headers
 */
export const cloudflare: Imitation = (folder, path) => {
  const headers = { ...REVALIDATE, 'cf-cache-status': 'HIT', 'cf-ray': crypto.randomUUID() }
  const list = join(folder, '.assetsignore')
  const ignored = [
    '.assetsignore',
    '_redirects',
    ...(existsSync(list) ? readFileSync(list, 'utf8').split('\n') : []),
  ]
  const file = path !== '/' && ignored.includes(path.slice(1)) ? undefined : fileOrPage(folder, path, headers)
  if (file) return path.endsWith('.html') ? redirect(307, path.replace(/(index)?\.html$/, '')) : file
  if (isFolderPage(folder, path)) return redirect(307, `${path}/`)
  return fileReply(folder, 'index.html', headers) ?? NOT_FOUND
}

/**
 * With Pretty URLs, and the rule `/* /index.html 200`, which hides no file that exists.
 * https://answers.netlify.com/t/support-guide-how-can-i-alter-trailing-slash-behaviour-in-my-urls-will-enabling-pretty-urls-help/31191
 * https://github.com/netlify/cli/issues/705 quotes the documentation of rewrites.
 */
const netlify: Imitation = (folder, path) => {
  const headers = { ...REVALIDATE, 'x-nf-request-id': crypto.randomUUID() }
  const file = path === '/_redirects' ? undefined : fileOrPage(folder, path, headers)
  if (file) return file
  if (isFolderPage(folder, path)) return redirect(301, `${path}/`)
  return fileReply(folder, 'index.html', headers) ?? NOT_FOUND
}

/**
 * A private bucket behind CloudFront, whose edge is emptied at each deployment. Only the root has a default object,
 * and a custom error response turns the bucket's 403 for anything else into the app. An object has no
 * `Cache-Control` unless it was uploaded with one, so browsers guess a lifetime from its age.
 * https://docs.aws.amazon.com/AmazonCloudFront/latest/DeveloperGuide/DefaultRootObject.html
 */
const s3BehindCdn: Imitation = (folder, path) => {
  const name = fileReply(folder, path, {}) ? path : 'index.html'
  const modified = statSync(join(folder, name)).mtime.toUTCString()
  return (
    fileReply(folder, name, { 'last-modified': modified, 'x-amz-cf-id': crypto.randomUUID() }) ?? NOT_FOUND
  )
}

/** The imitations, by the host's name. */
export const IMITATIONS: Record<string, Imitation> = {
  'GitHub Pages': gitHubPages,
  Cloudflare: cloudflare,
  Netlify: netlify,
  'S3 behind a CDN': s3BehindCdn,
}
