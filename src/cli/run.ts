// Runs the command line of this process. The build bundles it with all that it imports, for main.ts to start.
import { CommanderError } from 'commander';
import { problemsOf } from '../report/problem.js';
import { EXIT, exitStatusFor } from './exit-status.js';
import { showProblems } from './problem-view.js';
import { buildProgram } from './program.js';

export { beforeFlagsChange } from '../basics/heap-growth.js';

async function run(): Promise<void> {
  try {
    await buildProgram().parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
    } else {
      const problems = problemsOf(error);
      await showProblems(problems, 'xmlbulk');
      process.exitCode = exitStatusFor(problems);
    }
  }
}

// A reader such as `head` may go away early, which must not end a load half-way.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

// As Node does for an await at the top level that never ends, so that such a fault cannot pass for success.
const markUnfinished = (): void => void (process.exitCode ||= 13);
process.once('beforeExit', markUnfinished);
void run().then(() => process.off('beforeExit', markUnfinished));
