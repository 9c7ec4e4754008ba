import { type Comparison, figure } from './report.js'

const WIDTH = 860
const ROW = 26
const TOP = 60
const LEFT = 400
const BAR_WIDTH = 400

/** Draws each ratio as a bar, with its quartiles and its target. */
export function chartOf(comparisons: Comparison[]): string {
  const most = Math.max(1.25, ...comparisons.map(({ high }) => high))
  const x = (ratio: number): number => Math.round(LEFT + (ratio / most) * BAR_WIDTH)
  const bottom = TOP + comparisons.length * ROW

  const rows = comparisons.map(({ title, against, low, median, high, target }, index) => {
    const y = TOP + index * ROW + ROW / 2
    return `  <text x="${LEFT - 10}" y="${y + 4}" text-anchor="end">${title} <tspan fill="#59636e">÷ ${against}</tspan></text>
  <rect x="${LEFT}" y="${y - 8}" width="${x(median) - LEFT}" height="16" fill="${median <= target ? '#3f9d7b' : '#e0a040'}"/>
  <path d="M${x(low)} ${y}H${x(high)}" stroke="#1f2328"/>
  <path d="M${x(target)} ${y - 11}v22" stroke="#1f2328" stroke-width="2"/>
  <text x="${WIDTH - 12}" y="${y + 4}" text-anchor="end">${figure(median)}</text>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">
  <title>stillfresh's time as a share of a peer's</title>
  <rect width="100%" height="100%" fill="#fff"/>
  <text x="12" y="24" font-size="16" font-weight="600">stillfresh's time as a share of a peer's. Shorter is better.</text>
  <text x="12" y="44" fill="#59636e">The upright mark is the target: green meets it, amber misses it. The thin line spans the quartiles.</text>
  <path d="M${x(1)} ${TOP}V${bottom + 4}" stroke="#59636e" stroke-dasharray="3"/>
  <text x="${x(1)}" y="${bottom + 18}" text-anchor="middle" fill="#59636e">equal</text>
${rows.join('\n')}
</svg>
`
}
