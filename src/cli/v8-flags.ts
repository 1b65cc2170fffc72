// The flags of V8 that suit a process which does nothing but load.
import { availableParallelism } from 'node:os';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { limitHeapGrowth } from '../basics/heap-growth.js';
import type { Progress } from '../load/job.js';
import type { Bundle } from './bundle.js';

const MAX_COMPILER_THREADS = 4;
/** The space for new objects doubles, so this stops it at 8 MiB. More costs more in fresh memory than it saves. */
const YOUNG_BYTES = 6 * 1024 * 1024;
/** If more than this moves to the old objects between two reports of progress, rows do not die young. */
const PROMOTED_BYTES = 6 * 1024 * 1024;
/** By this report of its progress, a load of this size has called most of what any load does. */
const [THOROUGH_REPORT, THOROUGH_BYTES] = [4, 1024 * 1024];

let bundle: Bundle | undefined;
let areSet = false;
let reports = 0;
let mayYoungGrow = true;
let oldBytes = Infinity;

/** Its code must be saved before any flag changes, since code is of use only under the flags it was made with. */
export function noteBundle(running: Bundle): void {
  bundle = running;
}

export function setV8Flags({ isThorough = false } = {}): void {
  if (areSet) return;
  areSet = true;
  bundle?.saveCode(isThorough);
  limitHeapGrowth();
  if (parseInt(process.versions.node) >= 22) leaveOneCore();
}

/** For the load, which the compiler's threads would otherwise crowd out. */
function leaveOneCore(): void {
  const threads = Math.max(1, Math.min(MAX_COMPILER_THREADS, availableParallelism() - 1));
  setFlagsFromString(`--concurrent-turbofan-max-threads=${threads}`);
}

/** Takes each report of a load's progress. The flags wait only for a run that may have better code to save. */
export function tuneV8({ bytes, totalBytes = bytes }: Progress): void {
  if (++reports < THOROUGH_REPORT && bundle?.wantsThoroughCode) return;
  setV8Flags({ isThorough: totalBytes >= THOROUGH_BYTES });
  limitYoungObjects();
}

/**
 * V8 takes a limit only at its start, so growing is turned off and on. The space must grow where V8 has shrunk it
 * during a wait, and where batches are so large that their rows outlive it.
 */
function limitYoungObjects(): void {
  const spaces = getHeapSpaceStatistics();
  const [young, old] = ['new_space', 'old_space'].map((name) => spaces.find((it) => it.space_name === name));
  if (!young || !old) return;
  const mustGrow = young.space_size < YOUNG_BYTES || old.space_used_size - oldBytes > PROMOTED_BYTES;
  if (mustGrow !== mayYoungGrow) setFlagsFromString(`--semi-space-growth-factor=${mustGrow ? 2 : 1}`);
  [mayYoungGrow, oldBytes] = [mustGrow, old.space_used_size];
}
