// What a load keeps from one attempt to the next, and how it ends.
import { recordFailure } from '../ledger/record-failure.js';
import { rowsCommitted } from '../ledger/reasons.js';
import type { ResumePoint } from '../ledger/resume-point.js';
import { problemsOf, XmlBulkError, type Problem } from '../report/problem.js';
import { newReport, totalCounts, type Report } from '../report/report.js';
import { connect } from '../sql/connect.js';
import type { Session } from '../sql/port.js';
import { MayReferAhead } from '../write/refusals.js';
import { Findings } from './findings.js';
import type { Job, Outcome } from './job.js';
import { MeasuredSource } from './measured-source.js';
import { BackOff, isDeadlock } from './retry.js';
import { Stopper } from './stopper.js';

const PROGRESS_INTERVAL_MS = 100;

/** The rows that an earlier load committed are not those that this one would write. */
export class CannotResume extends Error {
  constructor(readonly obstacle: Problem) {
    super(obstacle.message);
  }
}

export class LoadState {
  readonly stopper: Stopper;
  readonly signal: AbortSignal;
  readonly source: MeasuredSource;
  readonly backOff: BackOff;
  readonly usesLedger: boolean;
  /** The job's own, or that of the load that it resumes. */
  loadId: string;
  /** Of the latest attempt. */
  findings: Findings;
  /** What earlier loads mean for this one. */
  warnings: Problem[] = [];
  /** The last commit that is known to have succeeded. */
  committed: ResumePoint | undefined;
  /** Why the load that it meant to resume cannot be. */
  obstacle: Problem | undefined;
  hasTriedLastCommit = false;
  hasLostDeadlock = false;
  isInPasses = false;
  private readonly startedAt = performance.now();
  private rows = 0;
  private lastProgressAt = 0;

  constructor(readonly job: Job) {
    const { options, identity, dryRun } = job;
    this.usesLedger = identity !== undefined && options.ledger !== false && options.bulkLoad && !dryRun;
    this.stopper = new Stopper(job);
    this.signal = this.stopper.signal;
    this.source = new MeasuredSource(job.source, this.usesLedger, this.signal);
    this.backOff = new BackOff(options.retrySeconds, this.signal, job.onRetry);
    this.loadId = job.loadId;
    this.findings = new Findings(job.plan.warnings);
  }

  /** Runs `use` with a session of its own, which only a dry run may lack. */
  async attempt(use: (session: Session | undefined) => Promise<Outcome>): Promise<Outcome> {
    const { target, credential, dryRun, plan } = this.job;
    const settings = { signal: this.signal, credential, readOnly: dryRun, isPooled: true };
    const session = target === undefined ? undefined : await connect(target, settings);
    this.backOff.hasAnswered = true;
    this.findings = new Findings(plan.warnings);
    try {
      return await use(session);
    } finally {
      await session?.close();
    }
  }

  succeed(outcome: Outcome): Outcome {
    this.showProgress();
    this.stopper.release();
    return { ...outcome, report: { ...outcome.report, seconds: this.seconds() } };
  }

  /** Resolves to nothing when it is time for another attempt. */
  async retryOrFail(error: unknown): Promise<Outcome | undefined> {
    try {
      await this.prepareRetry(error);
      return undefined;
    } catch (final) {
      return { report: await this.fail(final) };
    }
  }

  successReport(): Report {
    const { tables } = this.findings.tally!.state;
    const status = this.job.dryRun ? 'checked' : totalCounts(tables).rejected > 0 ? 'loaded-with-rejects' : 'loaded';
    const { unmapped } = this.findings;
    return this.report({ status, tables, unmapped, problems: [...this.findings.inOrder([]), ...this.warnings] });
  }

  report(fields: Partial<Report>): Report {
    const { job, source } = this;
    const plan = { hash: job.plan.hash, from: job.planOrigin };
    return newReport(this.loadId, source.name, {
      plan,
      bytes: source.size ?? source.bytesRead,
      seconds: this.seconds(),
      ...fields,
    });
  }

  noteRows(rows: number): void {
    this.rows = rows;
    if (performance.now() - this.lastProgressAt >= PROGRESS_INTERVAL_MS) this.showProgress();
  }

  private async prepareRetry(error: unknown): Promise<void> {
    if (error instanceof CannotResume) {
      // Only the ledger's decision knows what follows, and it may need no more of the file.
      if (!this.usesLedger || this.obstacle) throw new XmlBulkError([error.obstacle]);
      this.obstacle = error.obstacle;
    } else if (!this.source.canRestart) {
      throw error;
    } else if (error instanceof MayReferAhead) {
      this.isInPasses = true;
    } else {
      this.hasLostDeadlock ||= isDeadlock(error);
      await this.backOff.waitAfter(error);
    }
  }

  private async fail(error: unknown): Promise<Report> {
    const { job, findings, committed } = this;
    const stopped = this.stopper.problem();
    this.stopper.release();
    const problems = findings.inOrder(stopped ? [stopped] : problemsOf(error));
    const tables = findings.countsAfterFailure(committed?.tally.tables ?? {});
    const { inserted, updated } = totalCounts(tables);
    if (inserted + updated > 0) problems.push(rowsCommitted(inserted + updated, this.usesLedger), ...this.warnings);
    await job.rejects?.close?.(this.usesLedger && committed !== undefined).catch((unkept: unknown) => {
      if (!problems.some(({ code }) => code === 'bad-option')) problems.push(...problemsOf(unkept));
    });
    const report = this.report({ tables, unmapped: findings.unmapped, problems });
    if (this.usesLedger && this.backOff.hasAnswered)
      await recordFailure(job.target!, report, job.identity!, { credential: job.credential, mayCreateLedger: false });
    return report;
  }

  private showProgress(): void {
    const { bytesRead: bytes, size: totalBytes } = this.source;
    this.lastProgressAt = performance.now();
    this.job.onProgress?.({ bytes, totalBytes, rows: this.rows, seconds: this.seconds() });
  }

  private seconds(): number {
    return Math.round(performance.now() - this.startedAt) / 1000;
  }
}
