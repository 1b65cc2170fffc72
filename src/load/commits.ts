// Commits: the last one of every load and, with `transaction` off, those on the way, from which a load resumes.
import type { BoundPlan } from '../bind/bound-plan.js';
import { findMissingRows, KeySampler } from '../ledger/committed-rows.js';
import { otherRows, otherSettings, rowsAreGone } from '../ledger/reasons.js';
import type { ResumePoint } from '../ledger/resume-point.js';
import { failure, TransientError } from '../report/problem.js';
import { RowsRefused, type Session } from '../sql/port.js';
import type { Batch } from '../write/batcher.js';
import type { Writer } from '../write/writer.js';
import type { Bookmarks } from './bookmarks.js';
import type { FileRecord } from './file-record.js';
import { CannotResume, type LoadState } from './load-state.js';
import { isDeadlock } from './retry.js';

export async function commit(load: LoadState, session: Session, { isLast = false } = {}): Promise<void> {
  try {
    await load.stopper.shielded(() => session.commit(isLast));
  } catch (error) {
    if (error instanceof RowsRefused)
      throw failure(error.code, `The database refused the commit: ${error.message}. Correct the data.`);
    const canBeSettled = session.hasOneWriter || (load.usesLedger && load.source.canRestart);
    if (!(error instanceof TransientError) || isDeadlock(error) || canBeSettled) throw error;
    const remedy = 'Look in the tables before loading again. With the option "ledger", a file settles this by itself.';
    throw failure(
      'commit-unknown',
      `The connection was lost during a commit, which may or may not have happened. ${remedy}`,
    );
  }
}

export class PartCommits {
  /** Where this attempt resumes, if it does. */
  readonly resumesAt: ResumePoint | undefined;
  private readonly sampler: KeySampler | undefined;

  private constructor(
    private readonly load: LoadState,
    private readonly session: Session,
    bound: BoundPlan,
    private readonly record: FileRecord,
  ) {
    this.resumesAt = load.committed;
    if (load.usesLedger) this.sampler = new KeySampler(bound, load.job.options, load.committed?.keySamples);
  }

  static async open(load: LoadState, session: Session, bound: BoundPlan, record: FileRecord): Promise<PartCommits> {
    const { loadId, committed: point, usesLedger, job } = load;
    const missing = point && usesLedger && (await findMissingRows(session, bound, job.options, { loadId, point }));
    if (missing) throw new CannotResume(rowsAreGone(record.delivery, loadId, missing));
    return new PartCommits(load, session, bound, record);
  }

  /** Commits if enough rows have been written since the last time. */
  async afterBatch({ rows, position, digest }: Batch, writer: Writer, bookmarks: Bookmarks | undefined): Promise<void> {
    const { load, session, record } = this;
    const { options, rejects } = load.job;
    if (options.transaction) return;
    this.sampler?.add(rows);
    const bookmark = bookmarks?.latestWithin(position);
    if (position - (load.committed?.position ?? 0) < options.commitEvery) return;
    await writer.flush();
    const point: ResumePoint = structuredClone({
      version: 2,
      position,
      digest,
      rowSettings: record.delivery.settings.hash,
      earlyRows: writer.earlyRows.save(),
      tally: load.findings.tally!.state,
      rejectsMark: (await rejects?.keep()) ?? 0,
      committedAt: Date.now(),
      keySamples: this.sampler?.save(),
      warnings: load.warnings,
      writerWarnings: load.findings.ofWriter.save(),
      bookmark,
    });
    await record.savePoint(point);
    await commit(load, session);
    load.committed = point;
    load.backOff.reset();
    await session.begin();
  }

  /** For a file that does not make the rows that were committed. */
  mismatch(): CannotResume {
    const { delivery } = this.record;
    const { version, rowSettings } = this.resumesAt!;
    const reason = version && rowSettings !== delivery.settings.hash ? otherSettings : otherRows;
    return new CannotResume(reason(delivery, this.load.loadId));
  }
}
