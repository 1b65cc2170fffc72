// What the loader needs of a database. `mssql` and `sqlite` each provide it.
import type { TableDesign } from '../plan/table-design.js';
import type { TableName } from '../schema/sql-names.js';
import type { ValueTarget } from '../values/converter.js';
import type { Value } from '../values/sql-type.js';
import type { Syntax } from './syntax.js';

export type Dialect = 'mssql' | 'sqlite';

export interface Column extends ValueTarget {
  name: string;
  nullable: boolean;
  hasDefault: boolean;
  /** The default as SQL. Absent where the login may not see it, or it cannot stand in a query. */
  defaultSql?: string;
  /** Present where the default gives each row a value of its own. */
  uniqueDefault?: 'guid' | 'sequence';
  /** Its default is NEWSEQUENTIALID(). */
  isSequential?: boolean;
  /** Present for an identity column. */
  increment?: number;
  /** Says what the column is, if XML cannot fill it; `type` then means nothing. */
  unsupported?: string;
  /** The login reads a mask in place of its values. */
  isMasked?: boolean;
  /** Keys in it that differ only in trailing blanks are different keys, though SQL Server's `=` says otherwise. */
  countsTrailingBlanks?: boolean;
  /** How to declare a column like it in a work table. */
  workType: string;
  /** For SQL Server's character types: the collation's name and its five TDS bytes. */
  collation?: { name: string; bytes: Uint8Array };
}

export interface Table {
  /** As the database spells it. */
  name: TableName;
  isView: boolean;
  /** The mapping reaches it by another name. */
  isBehindSynonym?: boolean;
  /** Says what the table is and what to do, if it cannot be loaded. */
  unsupported?: string;
  /** Its rows can be neither updated nor deleted. */
  isAppendOnly?: boolean;
  /** For a view with an identity column: the table that has it, if the server tells. */
  identityTable?: TableName;
  columns: Column[];
  primaryKey?: string[];
  /** The primary key included. */
  uniqueKeys: string[][];
  /** Unique keys whose duplicates the database drops without an error. */
  forgivingKeys?: string[][];
  /** One that `cascades` lets a change to the other table change this one. */
  foreignKeys: { name: string; columns: string[]; table: TableName; cascades?: boolean }[];
  hasTriggers: boolean;
  /** An INSTEAD OF trigger decides what becomes of inserted rows. */
  interceptsInserts?: boolean;
  hasChecks: boolean;
  /** A column has a rule from sp_bindrule, which a bulk load never enforces. */
  hasBoundRules?: boolean;
  /** It is stored as a clustered columnstore. */
  isColumnstore?: boolean;
}

/** One value for each column of a target. `undefined` leaves the column to its default. */
export type RowValues = (Value | undefined)[];

/** A table with the columns that a load writes. A slot is an index into `columns`, and into each row. */
export interface Target {
  table: Table;
  columns: Column[];
}

export interface WriteRules {
  checkConstraints: boolean;
  fireTriggers: boolean;
  forceTableLock: boolean;
}

/** What to look up about rows. */
export interface KeyQuestion {
  keySlots: number[];
  /** The slots whose stored values are wanted. */
  wantedSlots: number[];
  /** The slots that link a row to its parent, where it matters whether they change. */
  linkSlots?: number[];
}

/** How a row's key compares, by the database's own rules. Rows whose key is new and unique have no match. */
export interface KeyMatch {
  row: number;
  /** The first of the given rows with an equal key. */
  first: number;
  /** Present where a stored row has the key. */
  stored?: {
    /** One for each of the wanted slots. */
    values: Value[];
    hasOtherLink: boolean;
  };
}

export interface RowUpdate {
  keySlots: number[];
  setSlots: number[];
  /** A row in which only these would change is left as it is. Absent where every row is to be written. */
  incidentalSlots?: number[];
  /** A slot with no value keeps the stored one, and is not set to its default. */
  keepsAbsent?: boolean;
  /** What to delete under a row first. */
  replacedUnder?(row: RowValues): Descent[];
}

export type DeletedRows = Map<Table, number>;

/** Narrows a table's rows to those of one kind. */
export interface RowFilter {
  /** They have this limit value. */
  only?: { column: string; value: string };
  /** They have no value in any of these columns. */
  without?: string[];
  /** They have a value in some column of each of these lists. */
  withAny?: string[][];
}

/** One step from a table's rows to the rows that belong to them. */
export interface Descent extends RowFilter {
  parent: Table;
  table: Table;
  parentColumns: Column[];
  childColumns: Column[];
  below: Descent[];
}

/** The database refused a row among those given, and has kept none of them. */
export class RowsRefused extends Error {
  /** In a round: the step that was refused, if that is known. */
  step: Step | undefined;

  constructor(
    readonly code: 'duplicate-key' | 'constraint-violation',
    message: string,
    /** The refusal also ended the transaction, so the row cannot be searched for. */
    public endedTransaction = false,
  ) {
    super(message);
  }
}

/** Keeps blocks of bytes outside the process's memory, for as long as the session lasts. */
export interface Spool {
  put(id: number, block: Uint8Array): Promise<void>;
  take(id: number): Promise<Uint8Array>;
}

/** Some rows of one table in a round, with what is to be done with them. */
export type Step = object;

/** Adds rows to a step one by one. */
export interface Appender {
  fits(row: RowValues): boolean;
  append(row: RowValues): void;
}

/**
 * Writes and look-ups in any number of tables, which are gathered and then sent together. Each method returns nothing
 * for rows that only its namesake in `RowStore` can take. Rows may hold keys that are pending in the same round.
 */
export interface Round {
  /** The memory that its rows take. */
  readonly bytes: number;
  /** Adds the rows to `open` if they fit it. `keySlot` is that of an identity, and each row gets a `PendingKey` there. */
  insert(target: Target, rows: RowValues[], keySlot: number | undefined, open: Step | undefined): Step | undefined;
  /** For a step that `insert` gave, if further rows can join it without more ado. */
  appenderFor(step: Step): Appender | undefined;
  match(
    target: Target,
    rows: RowValues[],
    question: KeyQuestion,
    take: (matches: KeyMatch[]) => void,
  ): Step | undefined;
  update(
    target: Target,
    rows: RowValues[],
    update: RowUpdate,
    take: (deleted: DeletedRows) => void,
  ): { step: Step; rows: RowValues[] }[] | undefined;
  /** Carries out all of its steps, in the given order, or none. */
  send(steps: Step[]): Promise<void>;
  /** After a refusal: carries out one step, or its rows from one index up to another. Those before it must be done. */
  sendAlone(step: Step, from?: number, to?: number): Promise<void>;
}

/** In place of the sizes that suit the server. */
export interface RoundLimits {
  /** The most values that go as parameters. */
  parameters?: number;
  /** The bytes that take as long to send as a round trip takes. */
  roundTripBytes?: number;
}

export type SqlRow = Record<string, string | number | null>;

/** What the loader needs of the rows' destination. */
export interface RowStore {
  readonly spool: Spool;
  /** The rough memory for one batch. Small ones die young and spare the collector; large ones save round trips. */
  readonly batchBytes: number;
  /** Whether a unique key allows only one NULL. */
  readonly nullsAreEqual: boolean;
  /** Inserts all the rows or none. */
  insert(target: Target, rows: RowValues[]): Promise<void>;
  /** The same, and puts into `keySlots` of each row, which are empty, what the database gave it there. */
  insertForKeys(target: Target, rows: RowValues[], keySlots: number[]): Promise<void>;
  /** Present where round trips are worth saving. */
  beginRound?(limits: RoundLimits): Round;
  /** Puts into `slots` of each row what the database makes of their `defaultSql`. */
  fillDefaults(target: Target, rows: RowValues[], slots: number[]): Promise<void>;
  match(target: Target, rows: RowValues[], question: KeyQuestion): Promise<KeyMatch[]>;
  /** Updates all the rows or none, and returns what it deleted under them. Their keys are distinct. */
  update(target: Target, rows: RowValues[], update: RowUpdate): Promise<DeletedRows>;
}

/** What a database has, for the message about a table that it lacks. */
export interface Inventory {
  database: string;
  labels: string[];
}

/** What it takes to write SQL for either database. */
export interface Statements {
  readonly sql: Syntax;
  /** Parameters are written `@name`. */
  query(sql: string, parameters?: SqlRow): Promise<SqlRow[]>;
  /** Runs one statement, and returns how many rows it changed. */
  change(sql: string): Promise<number>;
  /** Adds rows to a temporary table that lasts as long as the session, and returns its name. */
  appendToList(id: number, columns: Column[], rows: RowValues[], isFirst: boolean): Promise<string>;
  indexList(list: string, columns: Column[]): Promise<void>;
}

/** SQL, with the values of the parameters that it writes as `@name`. */
export interface Statement {
  sql: string;
  parameters: SqlRow;
}

/** Names of locks are ASCII, without blanks, and shorter than 96 characters. */
export interface LockRequest {
  /** One lock is to be taken of each. */
  choices: string[][];
  /** These are not kept. */
  mustBeFree?: string[];
}

/** What was read under the locks. */
export interface Readings {
  /** The rows of each question. */
  answers: SqlRow[][];
  tables: (Table | undefined)[];
}

/** One connection to a database. It runs one call at a time. */
export interface Session extends RowStore, Statements {
  readonly dialect: Dialect;
  /** True where a transaction already shuts out every other writer. */
  readonly hasOneWriter: boolean;
  describe(names: TableName[]): Promise<(Table | undefined)[]>;
  inventory(): Promise<Inventory>;
  /** Quicker than `describe`, for a table of the loader's own. */
  exists(name: TableName): Promise<boolean>;
  createTables(designs: TableDesign[]): Promise<void>;
  dropTables(tables: Table[]): Promise<void>;
  /** Call outside a transaction. */
  applyRules(rules: WriteRules): Promise<void>;
  /** One step of a user's script. An error may tell the database's own `reason`, and its `lineInBatch`. */
  runUserSql(sql: string, parameters: Record<string, string>): Promise<void>;
  /**
   * A write that may wait for the next request, which then throws its error and does nothing else. It is forgotten
   * by a rollback, and when the session ends.
   */
  enqueue(statement: Statement): Promise<void>;
  begin(): Promise<void>;
  /** `isLast` allows it to release the session's locks too. */
  commit(isLast?: boolean): Promise<void>;
  /** Does nothing outside a transaction. */
  rollback(): Promise<void>;
  /** Makes other sessions the victims of any deadlock with this one. */
  winDeadlocks(): Promise<void>;
  /**
   * Takes one lock of each choice, or else none, and then returns a choice that is busy. It never waits. Locks work
   * across processes, and are held until `unlock` or until the session ends, however it ends.
   */
  tryLocks(choices: string[][]): Promise<string[] | undefined>;
  /**
   * Where round trips are worth saving: takes the locks, asks the questions, each a SELECT with no ORDER BY, and
   * describes the tables. If a lock is busy or a question fails, it holds no lock and returns nothing.
   */
  lockAndRead?(locks: LockRequest, questions: Statement[], tables: TableName[]): Promise<Readings | undefined>;
  unlock(name: string): Promise<void>;
  close(): Promise<void>;
}

export interface ConnectSettings {
  signal?: AbortSignal;
  /** Nothing will be written, so nothing may be created. */
  readOnly?: boolean;
  /** The session may come from the process's pool, and goes back to it. For SQL Server. */
  isPooled?: boolean;
  /** Stands in for the Microsoft Entra credential that the connection string asks for. */
  credential?: TokenCredential;
}

/** The part of an `@azure/identity` credential that is used. */
export interface TokenCredential {
  getToken(scopes: string | string[]): Promise<{ token: string; expiresOnTimestamp: number } | null>;
}
