import { setTimeout as sleep } from 'node:timers/promises'
import { PEERS, type Peer } from './peers.js'
import type { Stage } from './stage.js'
import type { Measure, Workload } from './workloads.js'

/** A large outbox and a small one, each with how many writes wait in it. */
type Sizes = [large: [Peer, number], small: [Peer, number]]

const WRITES_AT_A_TIME = 100
const EDITS = 5000
const PHOTOS = 40

/** Gives workloads that queue some writes and send as many, so that the outboxes keep their size. One is timed. */
function atScale(task: string, sizes: Sizes): (title: string, timed: 'queue' | 'send') => Workload {
  let filled: Promise<void> | undefined
  async function fill(stage: Stage): Promise<void> {
    for (const [peer, waiting] of sizes) await stage.run(peer, 0, task, waiting, waiting)
  }
  return (title, timed) => {
    const contenders = sizes.map(([peer, waiting]): [string, Measure] => [
      PEERS[peer].label,
      async (stage) => {
        const queue = await stage.run(peer, 0, task, WRITES_AT_A_TIME, waiting + WRITES_AT_A_TIME)
        const send = await stage.run(peer, 0, 'sendWrites', WRITES_AT_A_TIME, waiting)
        return { queue, send }[timed]
      },
    ])
    return {
      title,
      prepare: (stage) => (filled ??= fill(stage)),
      contenders: Object.fromEntries(contenders),
      targets: { [PEERS[sizes[1][0]].label]: 1.2 },
    }
  }
}

/** How far the browser's memory rises during a task, in MB. */
const memoryFor =
  (task: string): Measure =>
  async (stage) => {
    const before = stage.residentBytes()
    let peak = before
    const running = stage.run('photos', 0, task, 'photos').then(() => true)
    while (!(await Promise.race([running, sleep(100)]))) peak = Math.max(peak, stage.residentBytes())
    return (peak - before) / 1e6
  }

const writes = atScale('queueWrites', [
  ['manyWrites', 10_000],
  ['fewWrites', 1000],
])
const edits = atScale('queueEdits', [
  ['manyEdits', EDITS],
  ['fewEdits', 500],
])
const makePhotos = (stage: Stage): Promise<number> => stage.run('photos', 0, 'makePhotos', PHOTOS)

/** The outbox's rows. */
export const OUTBOX_WORKLOADS: Record<string, Workload> = {
  'outbox-queue': writes('queue a write behind 10,000', 'queue'),
  'outbox-send': writes('send a write of 10,000', 'send'),
  'outbox-edits': edits('send an edit of 5,000, with a list open', 'send'),
  'outbox-merge': {
    title: 'send 100 offline edits, with merge',
    // It throws unless all of these arrive in two requests.
    prepare: (stage) => stage.run('autosave', 0, 'autosave', EDITS, true, 2),
    contenders: {
      'with merge': (stage) => stage.run('autosave', 0, 'autosave', WRITES_AT_A_TIME, true, 2),
      'without it': (stage) =>
        stage.run('autosave', 0, 'autosave', WRITES_AT_A_TIME, false, WRITES_AT_A_TIME),
    },
    targets: { 'without it': 0.05 },
  },
  'outbox-photos': {
    title: 'queue a note behind 200 MB of photos',
    prepare: makePhotos,
    contenders: {
      'the note': (stage) => stage.run('photos', 0, 'queuePhotos', 'note'),
      'the photos': (stage) => stage.run('photos', 0, 'queuePhotos', 'photos'),
    },
    targets: { 'the photos': 0.1 },
  },
  'outbox-memory': {
    title: 'memory to queue those photos (MB)',
    prepare: makePhotos,
    contenders: { 'the outbox': memoryFor('queuePhotos'), 'storing their bytes': memoryFor('storeBytes') },
    targets: { 'storing their bytes': 0.25 },
  },
}
