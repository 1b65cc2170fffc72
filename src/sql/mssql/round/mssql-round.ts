// Gathers the writes and look-ups of many tables as steps, for `RoundSender` to send together.
import { sameTable } from '../../../schema/sql-names.js';
import { isAsciiText } from '../../../values/text.js';
import { deletionsBelow } from '../../delete-rows.js';
import { PendingKey } from '../../pending-key.js';
import type {
  Appender,
  Column,
  DeletedRows,
  KeyMatch,
  KeyQuestion,
  Round,
  RoundLimits,
  RowUpdate,
  RowValues,
  Step,
  Target,
  WriteRules,
} from '../../port.js';
import { slotsNeedingDefaults } from '../../row-slots.js';
import type { RowStatements, WorkRows } from '../../row-statements.js';
import { SYNTAX } from '../../syntax.js';
import { canCopy, fitsStage, insertFormat, isPlainTable, type InsertFormat } from './insert-format.js';
import type { RoundSender } from './round-sender.js';
import { InsertStep, StatementStep, type RoundStep } from './steps.js';

/** A request may have 2,100 parameters. */
const MAX_PARAMETERS = 2000;
const MAX_PARAMETER_BYTES = 1024 * 1024;
/** Each takes two statements. */
const MAX_KEYED_ROWS = 250;
/** A list of values is written out each time that a statement reads it. */
const MAX_WRITTEN_VALUES = 20_000;
/** More than this, and it pays to ask first which tables have rows to delete. */
const MAX_DELETIONS = 400;
/** The server is certain to give a parameter's text the bytes that were checked here. */
const SURE_CODE_PAGES = [undefined, 'cp1252', 'utf-8'];

/** What the rounds of one session share. */
export interface RoundContext {
  sender: RoundSender;
  statements: RowStatements;
  rules: WriteRules;
  limits: RoundLimits;
  /** The format of each table's latest step. */
  latest: Map<Target, InsertFormat>;
}

export class MssqlRound implements Round {
  private readonly steps: RoundStep[] = [];
  private hasPendingKeys = false;
  /** Absent once the rows are too many to go as parameters. */
  private few: { parameters: number; bytes: number; keyedRows: number; written: number } | undefined = {
    parameters: 0,
    bytes: 0,
    keyedRows: 0,
    written: 0,
  };

  constructor(private readonly context: RoundContext) {}

  get bytes(): number {
    return this.steps.reduce((sum, { rows }) => sum + rows.bytes, 0);
  }

  appenderFor(step: Step): Appender | undefined {
    const isOpen = step instanceof InsertStep && step.format.usual && !this.few && !this.hasPendingKeys;
    return isOpen ? step : undefined;
  }

  insert(target: Target, rows: RowValues[], keySlot: number | undefined, open: Step | undefined): Step | undefined {
    const { rules, latest } = this.context;
    const format = insertFormat(target, rows, rules, keySlot, latest.get(target));
    if (!format) return undefined;
    const { columns, slots } = format.bulk;
    if (this.hasPendingKeys && !format.canScript && !canCopy(columns, slots, rows)) return undefined;
    const step =
      open instanceof InsertStep && open.format === format ? open : new InsertStep(this.steps.length, target, format);
    if (step !== open) this.steps.push(step);
    for (const slot of slotsNeedingDefaults(target, rows, slots)) step.defaulted.add(slot);
    const first = step.rows.count;
    this.add(step, rows, 1);
    latest.set(target, format);
    if (keySlot === undefined) return step;
    this.hasPendingKeys = true;
    rows.forEach((row, at) => (row[keySlot] = new PendingKey(step, first + at) as never));
    return step;
  }

  match(
    target: Target,
    rows: RowValues[],
    question: KeyQuestion,
    take: (matches: KeyMatch[]) => void,
  ): Step | undefined {
    const { work, query, read } = this.context.statements.matching(target, rows, question);
    if (!canCarry(work)) return undefined;
    return this.statementStep(work, 2, (source, script) => script.ask(query(source), (found) => take(read(found))));
  }

  update(
    target: Target,
    rows: RowValues[],
    update: RowUpdate,
    take: (deleted: DeletedRows) => void,
  ): { step: Step; rows: RowValues[] }[] | undefined {
    const { statements } = this.context;
    const replacing = statements.replacing(target, rows, update).map(({ work, steps, parents }) => {
      const deletions = (source: string): ReturnType<typeof deletionsBelow> =>
        deletionsBelow(SYNTAX.mssql, steps, parents(source), MAX_DELETIONS);
      return { work, deletions, tables: deletions('')?.map(({ table }) => table) };
    });
    const updating = statements.updating(target, rows, update);
    const isPlain = isPlainTable(target.table) && replacing.every(({ tables }) => tables?.every(isPlainTable));
    if (!isPlain || ![...replacing, ...updating].every(({ work }) => canCarry(work))) return undefined;
    const deletes = replacing.map(({ work, deletions, tables }) => ({
      rows: work.given,
      step: this.statementStep(work, 2 * tables!.length, (source, script) => {
        for (const { table, statement } of deletions(source)!) {
          script.add(statement);
          script.ask('ROWCOUNT_BIG() AS changed', ([{ changed }]) => {
            if (Number(changed) > 0) take(new Map([[table, Number(changed)]]));
          });
        }
      }),
    }));
    const updates = updating.map(({ work, statement }) => ({
      rows: work.given,
      step: this.statementStep(work, 1, (source, script) => script.add(statement(source))),
    }));
    return [...deletes, ...updates];
  }

  async send(steps: Step[]): Promise<void> {
    const parts = (steps as RoundStep[]).map((step) => ({ step, from: 0, to: step.rows.count }));
    await this.context.sender.send(parts, this.few !== undefined, this.context.limits);
    for (const { step } of parts) step.rows.release();
  }

  sendAlone(step: Step, from = 0, to = (step as RoundStep).rows.count): Promise<void> {
    return this.context.sender.send(
      [{ step: step as RoundStep, from, to }],
      this.few !== undefined,
      this.context.limits,
    );
  }

  private statementStep({ columns, rows }: WorkRows, reads: number, write: StatementStep['write']): StatementStep {
    const step = new StatementStep(this.steps.length, columns, write);
    this.steps.push(step);
    this.add(step, rows, reads);
    return step;
  }

  /** `reads` is how often the step's statements read its rows. */
  private add(step: RoundStep, rows: RowValues[], reads: number): void {
    const isCarried = !(step instanceof InsertStep) || step.format.canScript;
    if (isCarried && this.few && this.staysFew(step, rows, reads)) return step.rows.hold(rows);
    if (isCarried && this.few) {
      this.few = undefined;
      for (const earlier of this.steps) earlier.rows.encodeHeld();
    }
    step.rows.encode(rows, this.hasPendingKeys);
  }

  private staysFew(step: RoundStep, rows: RowValues[], reads: number): boolean {
    const few = this.few!;
    const { columns, slots } = step.rows.format;
    few.parameters += rows.length * slots.length;
    few.written += rows.length * slots.length * reads;
    if (few.parameters > (this.context.limits.parameters ?? MAX_PARAMETERS) || few.written > MAX_WRITTEN_VALUES)
      return false;
    if (step instanceof InsertStep && step.identity) {
      const { table } = step.target;
      // One by one, a row could not refer to a later one.
      if (step.rows.count + rows.length > 1 && table.foreignKeys.some((key) => sameTable(key.table, table.name)))
        return false;
      few.keyedRows += rows.length;
    }
    for (const row of rows) for (const slot of slots) few.bytes += ((row[slot] as string | undefined)?.length ?? 0) * 2;
    return (
      few.keyedRows <= MAX_KEYED_ROWS &&
      few.bytes <= MAX_PARAMETER_BYTES &&
      slots.every((slot) => rows.every((row) => keepsItsBytes(columns[slot], row[slot])))
    );
  }
}

function canCarry({ columns, rows }: WorkRows): boolean {
  return fitsStage(columns) && canCopy(columns, [...columns.keys()], rows);
}

function keepsItsBytes({ codePage }: Column, value: RowValues[number]): boolean {
  return SURE_CODE_PAGES.includes(codePage) || typeof value !== 'string' || isAsciiText(value);
}
