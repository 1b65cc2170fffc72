// Runs the command line of this process. The build bundles it with all that it imports, for main.ts to start.
import { CommanderError } from 'commander';
import { problemsOf } from '../report/problem.js';
import { EXIT, exitStatusFor } from './exit-status.js';
import { showProblems } from './problem-view.js';
import { buildProgram } from './program.js';

export { noteBundle } from './v8-flags.js';

async function run(): Promise<void> {
  try {
    await buildProgram(process.argv).parseAsync();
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

let isFinished = false;
// By now nothing is left to do or to write. Left to itself, Node would first take its heap apart.
process.once('beforeExit', () => {
  // As Node does for an await at the top level that never ends, so that such a fault cannot pass for success.
  if (!isFinished) process.exitCode ||= 13;
  process.exit();
});
void run().then(() => (isFinished = true));
