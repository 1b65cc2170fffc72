import { randomUUID } from 'node:crypto';
import { Ingestor } from '../ingest/ingestor.js';
import { scanInbox } from '../ingest/scan-inbox.js';
import { problemsOf } from '../report/problem.js';
import { newReport } from '../report/report.js';
import { cancelOnInterrupt } from './exit-status.js';
import { showProblems } from './problem-view.js';
import { ProgressView } from './progress-view.js';
import { showReport } from './report-view.js';
import { setV8Flags } from './v8-flags.js';

export async function ingestCommand(
  prefix: string,
  flags: { watch?: boolean; force?: boolean; json?: boolean },
): Promise<void> {
  const { watch = false, force = false, json = false } = flags;
  setV8Flags();
  const progress = new ProgressView();
  let current = prefix;
  let count = 0;
  try {
    const reports = scanInbox(await Ingestor.open(process.env), {
      prefix,
      watch,
      force,
      signal: cancelOnInterrupt(),
      controlsFor(name) {
        current = name;
        return { onProgress: progress.onProgress, onRetry: progress.onRetry };
      },
      onStorageFailure: (error) => void showProblems(problemsOf(error), 'xmlbulk'),
    });
    for await (const report of reports) {
      progress.stop();
      count++;
      await showReport(report, json, { areLocal: false });
    }
  } catch (error) {
    progress.stop();
    if (!json) throw error;
    return showReport(newReport(randomUUID(), current, { problems: problemsOf(error) }), json, {});
  }
  // A watch ends only by being told to, whatever became of the files on the way.
  if (watch) process.exitCode = 0;
  else if (count === 0) process.stderr.write(`The inbox has no files${prefix && ' with that prefix'}.\n`);
}
