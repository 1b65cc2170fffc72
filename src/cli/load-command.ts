import { randomUUID } from 'node:crypto';
import type { Progress } from '../load/job.js';
import { compileMapping, loadAfter, rejectsFileFor, writeErrorLog } from '../load/load.js';
import type { LoadOptions } from '../options/definition.js';
import type { Plan } from '../plan/plan.js';
import { printable } from '../report/error-log.js';
import { problemsOf } from '../report/problem.js';
import { newReport, type Report } from '../report/report.js';
import { cancelOnInterrupt } from './exit-status.js';
import { expandPaths } from './expand-paths.js';
import { optionsFrom, type Flags } from './option-flags.js';
import { ProgressView } from './progress-view.js';
import { showReport } from './report-view.js';
import { tuneV8 } from './v8-flags.js';

type LoadFlags = Flags & { to?: string; dryRun?: boolean; force?: boolean; json?: boolean };

export async function loadCommand(mapping: string, patterns: string[], flags: LoadFlags): Promise<void> {
  const { to, dryRun, force, json = false } = flags;
  const paths = await expandPaths(patterns);
  let options: LoadOptions;
  try {
    options = await optionsFrom(flags, mapping);
  } catch (error) {
    if (!json) throw error;
    for (const path of paths)
      await showReport(newReport(randomUUID(), path, { problems: problemsOf(error) }), json, {});
    return;
  }

  const signal = cancelOnInterrupt();
  const { errorLogFile, ...shared } = options;
  const reports: Report[] = [];
  let plan: Plan | undefined;
  for (const [index, path] of paths.entries()) {
    if (signal.aborted) break;
    // The first load compiles the mapping itself, so that its faults get a report like any other.
    if (index === 1 && reports[0].plan && !options.evolve) plan = await compileMapping(mapping, options);
    const progress = new ProgressView();
    const onProgress = (state: Progress): void => {
      tuneV8(state);
      progress.onProgress(state);
    };
    const [data, source] = path === '-' ? [process.stdin, 'stdin'] : [path, undefined];
    const follows = reports.findLast(({ status }) => status.startsWith('loaded'))?.source;
    const report = await loadAfter(follows, plan ?? mapping, data, {
      ...shared,
      to,
      dryRun,
      force,
      source,
      signal,
      onProgress,
      onRetry: progress.onRetry,
    });
    progress.stop();
    reports.push(report);
    if (errorLogFile) await writeErrorLog(errorLogFile, reports);
    await showReport(report, json, { encoding: options.encoding });
    if (!json && report.status === 'loaded-with-rejects') {
      process.stdout.write(`  The rejected rows are in ${printable(rejectsFileFor(report.source, options))}.\n`);
    }
  }
}
