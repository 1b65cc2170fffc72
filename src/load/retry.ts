import { setTimeout as sleep } from 'node:timers/promises';
import { TransientError, type Problem } from '../report/problem.js';

const FIRST_DELAY_SECONDS = 0.25;
const LONGEST_DELAY_SECONDS = 30;
/** A server that has never answered is more likely a wrong address than an outage. */
const PATIENCE_WITH_SILENCE_SECONDS = 5;
const DEADLOCK = 1205;

/** The server has then rolled the transaction back. */
export const isDeadlock = (error: unknown): boolean => (error as { number?: number }).number === DEADLOCK;

export type RetryListener = (problem: Problem, delaySeconds: number) => void;

/** Waits between attempts, twice as long each time, until the waits add up to `retrySeconds`. */
export class BackOff {
  /** Set once the other side has shown that it is there. */
  hasAnswered = false;
  private delay = FIRST_DELAY_SECONDS;
  private waited = 0;

  constructor(
    private readonly retrySeconds: number,
    private readonly signal: AbortSignal | undefined,
    private readonly onRetry?: RetryListener,
  ) {}

  /** Progress earns a fresh allowance. */
  reset(): void {
    this.delay = FIRST_DELAY_SECONDS;
    this.waited = 0;
  }

  /** Returns when it is time for another attempt; throws `error` if there is to be none. */
  async waitAfter(error: unknown): Promise<void> {
    if (!(error instanceof TransientError)) throw error;
    const [problem] = error.problems;
    this.hasAnswered ||= problem.code === 'database-busy';
    const allowance = Math.min(this.retrySeconds, this.hasAnswered ? Infinity : PATIENCE_WITH_SILENCE_SECONDS);
    if (this.waited >= allowance) throw error;
    const seconds = Math.min(this.delay * (0.75 + Math.random() / 2), allowance - this.waited + 0.001);
    this.onRetry?.(problem, seconds);
    await sleep(seconds * 1000, undefined, { signal: this.signal });
    this.waited += seconds;
    this.delay = Math.min(this.delay * 2, LONGEST_DELAY_SECONDS);
  }
}
