import { alter, isAlteration } from './alterations.js';
import { BatchRun } from './batch-run.js';
import { COLLATION, collations, databaseIds, facts, locate, stamp } from './catalogue.js';
import { respelt, Statements } from './statements.js';

/**
 * One client's connection to the SQLite file. `locks` maps each application lock to the session that holds it.
 * `refuse` sees each statement with its variables, and may return an error for it.
 */
export class ServerSession {
  #open;
  /** A lock that is taken twice is here twice, and must be released twice. */
  #held = [];
  #query = (text, values) => this.statements.query(text, values);

  constructor(path, locks, { discard, moreFacts, refuse, described }) {
    this.#open = () => new Statements(path, discard);
    Object.assign(this, { statements: this.#open(), locks, moreFacts, refuse, described });
  }

  /** Resolves to the request's result `sets` and its `errors`. */
  async execute(sql, parameters) {
    if (!isAlteration(sql)) return new BatchRun(this).run(sql, parameters);
    await alter(sql, this.#query, (plain) => this.#query(respelt(plain)));
    return { sets: [], errors: [] };
  }

  /** Resolves to the result sets of one statement. */
  async answer(sql, variables) {
    const query = this.#query;
    const error = this.refuse?.(sql, variables);
    if (error) throw error;
    if (sql.includes(' AS stamp')) return stamp(query, sql, this.moreFacts);
    if (sql.includes('OBJECT_ID(')) return locate(query, sql);
    if (sql.includes('AS collation FROM sys.databases')) return [[{ collation: COLLATION }]];
    if (sql.includes('DB_ID()')) return databaseIds(sql);
    if (sql.includes('COLLATIONPROPERTY(')) return collations(sql);
    if (sql.startsWith("SELECT 'object' AS fact")) return facts(query, sql, this.moreFacts, this.described);
    if (sql.includes('HAS_PERMS_BY_NAME(')) return [[{ everywhere: 0 }]];
    if (/\bsys\.\w/.test(sql)) return [];
    if (sql === 'SELECT DB_NAME() AS name') return [[{ name: 'endpoint' }]];
    if (sql.includes('INFORMATION_SCHEMA'))
      return [await query("SELECT 'dbo' AS schema_name, name FROM sqlite_schema WHERE type = 'table'")];
    return [await this.statements.run(sql, variables)];
  }

  async evaluate(expression, variables) {
    const known = expression.includes('@@TRANCOUNT')
      ? expression.replaceAll('@@TRANCOUNT', await this.#openTransactions())
      : expression;
    const select = `SELECT ${known
      .replaceAll('@@ROWCOUNT', 'changes()')
      .replace(/SERVERPROPERTY\('\w+'\)/, 'NULL')
      .replace(/\bLEN\((@\w+)\)/g, 'length(rtrim($1))')} AS value`;
    return (await this.statements.run(select, variables))[0].value;
  }

  bulkLoad(bytes) {
    return this.statements.bulkLoad(bytes);
  }

  reset() {
    this.close();
    this.statements = this.#open();
  }

  close() {
    this.statements.close();
    for (const name of this.#held.splice(0)) this.locks.delete(name);
  }

  lock(name) {
    if ((this.locks.get(name) ?? this) !== this || this.statements.isClosed) return -1;
    this.locks.set(name, this);
    this.#held.push(name);
    return 0;
  }

  unlock(name) {
    if (!this.#held.includes(name)) throw { number: 1223, message: `The lock ${name} is not currently held.` };
    this.#held.splice(this.#held.indexOf(name), 1);
    if (!this.#held.includes(name)) this.locks.delete(name);
    return 0;
  }

  /** SQLite refuses a transaction inside another. */
  #openTransactions() {
    return this.#query('BEGIN; ROLLBACK').then(
      () => 0,
      () => 1,
    );
  }
}
