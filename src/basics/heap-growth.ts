import { setFlagsFromString } from 'node:v8';
import { once } from './once.js';

/** The flags are for the whole process, so only the command and an app that asks for them set them. */
export const limitHeapGrowth = once(() => {
  // By default a heap may grow to four times what is alive, and sent rows would fill that with garbage.
  setFlagsFromString('--heap-growing-percent=70');
  // A row outlives a few collections, which V8 would take as a reason to allocate every row as long-lived.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // For collectGarbage, between one huge value and the next.
  setFlagsFromString('--expose-gc');
});
