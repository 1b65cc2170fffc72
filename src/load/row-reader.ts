// One pass over a file: bytes to text, text to rows, rows to batches for the writer.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { kindOf, type BoundPlan } from '../bind/bound-plan.js';
import { mapsOfficeParts } from '../input/other-formats.js';
import { readXmlInSteps } from '../input/read-xml.js';
import { unpack } from '../input/unpack.js';
import { XmlTokenizer } from '../input/xml-tokenizer.js';
import { RecordBuilder } from '../records/record-builder.js';
import type { Row, RowSink } from '../records/row.js';
import { XmlBulkError, type Problem } from '../report/problem.js';
import { ProblemList } from '../report/problem-list.js';
import { Batcher } from '../write/batcher.js';
import { noteMention } from '../write/change.js';
import type { Writer } from '../write/writer.js';
import type { Bookmarks, Reading } from './bookmarks.js';
import type { HugeValueTurn } from './huge-value-turn.js';
import { HugeValueWatch } from './huge-value-watch.js';
import { idleHeaders } from './idle-headers.js';
import type { LoadState } from './load-state.js';
import { judgeFileWithoutRows } from './no-rows.js';
import { PathShownLate } from './read-again.js';
import type { Resumption } from './resumption.js';
import { unmappedErrors } from './unmapped-errors.js';

interface ReaderSettings {
  writer: Writer;
  /** Called once the file is certain to fail. Reading goes on only to list more of its faults. */
  giveUp(): Promise<void>;
  resumption: Resumption | undefined;
  /** The caller releases it, once the last rows are written. */
  hugeValueTurn: HugeValueTurn;
  pass: {
    /** Which rows it takes, if not all. */
    takes: ((row: Row) => boolean) | undefined;
    /** A further pass would only repeat the warnings of the first. */
    isFirst: boolean;
  };
}

export class RowReader implements RowSink {
  private readonly builder: RecordBuilder;
  private readonly batcher: Batcher;
  private readonly warnings: ProblemList;
  private readonly failsOnUnmapped: boolean;
  private readonly bookmarks: Bookmarks | undefined;
  private readonly hugeValues = new HugeValueWatch();
  /** Of the latest batch that the writer could take without waiting for a row around it. */
  private handedPosition = 0;
  private bookmarkedPosition = 0;
  private tokenizer: XmlTokenizer | undefined;
  /** The characters of earlier archive members. */
  private offsetOfFile = 0;
  /** The writer takes one batch while the next is read. */
  private writing: Promise<void> | undefined;
  private writeFailure: { error: unknown } | undefined;
  private willFail = false;
  private hasGivenUp = false;
  private isFirstBatch = true;
  private isRestoring = false;

  constructor(
    private readonly load: LoadState,
    private readonly bound: BoundPlan,
    private readonly settings: ReaderSettings,
  ) {
    const { findings, job } = load;
    const { options } = job;
    this.warnings = new ProblemList(settings.pass.isFirst ? findings.problems : undefined);
    this.bookmarks = settings.resumption?.bookmarks;
    this.failsOnUnmapped = options.onUnmapped === 'fail';
    const { valueWarnings } = findings;
    const context = { sink: this, warnings: this.warnings, valueWarnings, shownLate: job.shownLate! };
    this.builder = new RecordBuilder(bound.program, context, options);
    findings.unmapped = this.builder.scope.unmapped.listed;
    this.batcher = new Batcher({
      maxRows: options.transaction ? Infinity : options.commitEvery,
      sizes: settings.writer,
      offset: () => this.offset(),
      digest: () => settings.resumption?.digest(),
    });
  }

  async read(): Promise<void> {
    const { load, batcher, builder } = this;
    try {
      await this.parse();
      if (builder.paths.mistake) throw new PathShownLate(builder.paths.mistake);
      this.settings.resumption?.checkReached(batcher.position);
      if (builder.rows.count === 0) judgeFileWithoutRows(builder, this.bound.program, load.job.options, this.warnings);
      if (!this.willFail) batcher.finish();
    } catch (error) {
      this.willFail = true;
      throw error;
    } finally {
      // Without a transaction, what came before a fault is loaded, wherever the chunks happened to end.
      if (load.job.options.transaction && this.willFail) batcher.ready.length = 0;
      await this.handOver();
      await this.finishWriting();
    }
    load.signal.throwIfAborted();
    load.noteRows(batcher.position);
    if (this.willFail) throw new XmlBulkError(unmappedErrors(builder.scope.unmapped.listed, load.job.options));
  }

  opened(row: Row): void {
    if (this.load.job.options.keepAbsent) noteMention(row);
    this.batcher.opened(row);
  }

  closed(row: Row): void {
    const { batcher } = this;
    const { resumption, pass } = this.settings;
    if (this.failsOnUnmapped && this.builder.scope.unmapped.listed.length > 0) this.willFail = true;
    if (this.builder.paths.mistake) this.willFail = true;
    if (this.willFail || this.isRestoring || (pass.takes && !pass.takes(row))) return batcher.ended(row);
    resumption?.addRow(row, batcher.position + 1, this.offset());
    if (this.isPassingOver()) {
      batcher.ended(row);
      row.fate = 'written';
    } else {
      batcher.closed(row);
      if (this.bookmarks && batcher.ready.at(-1)?.position === batcher.position) this.planBookmark();
    }
  }

  faulted(row: Row, problem: Problem): void {
    const { problems, badRows } = this.load.findings;
    // A faulty row before the point of resumption was set aside when that was allowed, or the digest will differ.
    if ((!row.sealed && this.load.job.options.maxRejects > 0) || this.isPassingOver()) return;
    this.willFail = true;
    problems.add(problem);
    const { label } = kindOf(row).target;
    if (row.faults!.length === 1) badRows.set(label, (badRows.get(label) ?? 0) + 1);
    if (problems.isFull) throw new XmlBulkError([]);
  }

  private isPassingOver(): boolean {
    return this.batcher.position < (this.settings.resumption?.position ?? 0);
  }

  /** A batch has just been cut, and the builder is still in the middle of a tag. */
  private planBookmark(): void {
    const { position, awaited } = this.batcher.ready.at(-1)!;
    // Those of waiting batches pile up until their rows are written, so they are no closer than the commits.
    if (awaited && position - this.bookmarkedPosition < this.load.job.options.commitEvery) return;
    this.bookmarkedPosition = position;
    this.tokenizer!.afterEndTag = () => {
      if (this.willFail || this.batcher.position !== position) return;
      this.bookmarks!.make(this.reading(), { position, digest: this.settings.resumption!.saveDigest()! });
    };
  }

  private goToBookmark(bookmarks: Bookmarks): void {
    this.isRestoring = true;
    bookmarks.restore(this.reading());
    this.isRestoring = false;
    this.batcher.position = bookmarks.start!.position;
    this.settings.resumption!.checkAt(this.batcher.position, this.offset());
  }

  private reading(): Reading {
    return { tokenizer: this.tokenizer!, builder: this.builder, warnings: this.warnings };
  }

  private async parse(): Promise<void> {
    const { load, bookmarks } = this;
    const { options, companions } = load.job;
    const warn = (problem: Problem): void => this.warnings.add(problem);
    const reading = { encoding: options.encoding, warn, repairs: this.warnings };
    const readsOfficeParts = mapsOfficeParts(load.job.plan.roots);
    let characters = 0;
    const files = bookmarks?.start ? [bookmarks.rest()] : unpack(load.source, { ...options, warn, readsOfficeParts });
    for await (const file of files) {
      this.offsetOfFile = characters;
      const tokenizer = (this.tokenizer = new XmlTokenizer(this.builder, {
        ...options,
        entities: companions?.entities,
      }));
      this.builder.startFile(file.member);
      if (bookmarks?.start) this.goToBookmark(bookmarks);
      const onEncoding = (encoding: string): void => bookmarks?.noteEncoding(file, encoding);
      for await (const chunk of readXmlInSteps(file, tokenizer, { ...reading, onEncoding })) {
        await this.handOver();
        await this.takeTurnsWithHugeValues(tokenizer);
        load.signal.throwIfAborted();
        load.noteRows(this.batcher.position);
        characters += chunk.length;
        this.settings.resumption?.addText(chunk, this.offset());
      }
      this.builder.endFile();
    }
    if (this.failsOnUnmapped && this.builder.scope.unmapped.listed.length > 0) this.willFail = true;
  }

  private async handOver(): Promise<void> {
    for (let batch; !this.load.signal.aborted && (batch = this.batcher.ready.shift());) {
      await this.finishWriting();
      if (this.isFirstBatch) for (const row of idleHeaders(batch)) this.settings.writer.earlyRows.restores(row);
      this.isFirstBatch = false;
      if (!batch.awaited) this.handedPosition = batch.position;
      this.writing = this.settings.writer
        .write(batch)
        .catch((error: unknown) => void (this.writeFailure = { error }))
        .finally(() => (this.writing = undefined));
      if (batch.isHuge) await this.finishWriting();
    }
    if (this.writeFailure || this.willFail) await this.finishWriting();
    if (this.willFail && !this.hasGivenUp) {
      this.hasGivenUp = true;
      await this.settings.giveUp();
    }
    // Input that is already in memory would never let the database's replies, or a signal, through.
    await nextTurn();
  }

  private async takeTurnsWithHugeValues(tokenizer: XmlTokenizer): Promise<void> {
    const { hugeValues, batcher } = this;
    const { hugeValueTurn: turn, writer } = this.settings;
    turn.noteProgress();
    if (hugeValues.isInHugeValue(tokenizer, this.builder, batcher.position)) return turn.take();
    const done = this.isPassingOver() ? batcher.position : this.handedPosition;
    if (!turn.isHeld || this.willFail || done < hugeValues.neededUntil) return;
    await this.finishWriting();
    await writer.flush();
    turn.release();
  }

  private async finishWriting(): Promise<void> {
    await this.writing;
    if (this.writeFailure) throw this.writeFailure.error;
  }

  private offset(): number {
    return this.offsetOfFile + (this.tokenizer?.offset ?? 0);
  }
}
