// Runs the T-SQL that reads and writes data, one statement at a time, on SQLite.
import { setTimeout as sleep } from 'node:timers/promises';
import { openDatabase } from '../../../dist/src/sql/sqlite/driver.js';
import { isBusy } from '../../../dist/src/sql/sqlite/sqlite-errors.js';
import { DiscardedRows } from './discarded-rows.js';
import { readBulk } from './requests.js';

const POLL_MS = 10;
const OUTPUT = / OUTPUT ((?:\d+, )?inserted\..*?\]) INTO (\S+) \(([\w, ]+)\)/;
const ONE_ROW = /^(INSERT INTO .*?) \((\[.*\])\) VALUES \((.*\bDEFAULT\b.*)\)$/s;
const INTO_USERS_TABLE = /^INSERT INTO (\[dbo\]\.)?\[(?!xmlbulk_)/;
const LOOP = /^DECLARE @n int = 0; WHILE @n < (\d+) BEGIN (.*); IF @@ERROR <> 0 BREAK; SET @n = @n \+ 1 END$/s;

/** The few forms of T-SQL that xmlbulk sends, in SQLite's spelling. */
const SPELLINGS = [
  [/^BEGIN TRANSACTION$/, 'BEGIN IMMEDIATE'],
  [/^SAVE TRANSACTION/, 'SAVEPOINT'],
  [/^ROLLBACK TRANSACTION (?=\w)/, 'ROLLBACK TO '],
  [/\[dbo\]\./g, ''],
  [/^CREATE TABLE #/, 'CREATE TEMP TABLE #'],
  [/#xmlbulk\w+/g, '[$&]'],
  [/\(max\)/g, ''],
  [/ (NON)?CLUSTERED\b/g, ''],
  [/ COLLATE \w+/g, ''],
  [/CAST\((c\d+) AS binary\(\d+\)\)/g, '$1'],
  [
    /\((VALUES (?:\([^()]*\)(?:, )?)+)\) AS (sent|made) \(([\w, ]+)\)/g,
    (_, rows, alias, names) =>
      `(SELECT ${names.split(', ').map((name, at) => `column${at + 1} AS ${name}`)} FROM (${rows})) AS ${alias}`,
  ],
  [ONE_ROW, withoutDefaults],
  [/CAST\((@\w+) AS \w+(\(\d+\))?\)/g, '$1'],
  [/newid\(\)/g, 'lower(hex(randomblob(16)))'],
  [/SCOPE_IDENTITY\(\)/, 'last_insert_rowid()'],
  [/\bCOUNT_BIG\(/g, 'COUNT('],
  [/ROWCOUNT_BIG\(/, 'changes('],
  [/DATALENGTH\(/g, 'octet_length('],
  [/ OPTION \(LOOP JOIN\)$/, ''],
  [/SELECT TOP \((\d+)\) (.*?)(\) AS (?:counted|part)\b|$)/gs, 'SELECT $2 LIMIT $1$3'],
  [/CONVERT\(nvarchar\(4000\), (.*?), 2\)/g, 'iif($1 IS NULL, NULL, hex($1))'],
  [/CONVERT\(nvarchar\(40\), (.*?), 3\)/g, '$1'],
  // A cast to these would give SQLite's numbers, where its columns hold text.
  [/ AS (date\w*|time|xml|smalldatetime|uniqueidentifier|decimal|numeric|\w*money)(\([\d,]+\))?\)/g, ' AS TEXT)'],
  [/\w+ IDENTITY\(1,1\) NOT NULL PRIMARY KEY/g, 'INTEGER PRIMARY KEY'],
  [/(?<=(?:\]|\b[cs]\d+) )(decimal|numeric|money|smallmoney|xml|sql_variant)\b/g, 'TEXT $1'],
  [/(?<![\w'])N'/g, "'"],
];
export const respelt = (sql) => SPELLINGS.reduce((text, [from, to]) => text.replace(from, to), sql.trim());

/** SQLite has no DEFAULT among values, so those columns are left out. */
function withoutDefaults(_, into, columns, list) {
  const values = list.split(', ');
  const isGiven = (_, at) => values[at] !== 'DEFAULT';
  const names = columns.match(/\[(?:[^\]]|\]\])*\]/g).filter(isGiven);
  return names.length > 0 ? `${into} (${names}) VALUES (${values.filter(isGiven)})` : `${into} DEFAULT VALUES`;
}

export class Statements {
  isClosed = false;
  #bulkStatement;
  #discarded = new DiscardedRows();

  constructor(path, discard) {
    Object.assign(this, { database: openDatabase(path), discard });
  }

  /** Resolves to the statement's rows. `parameters` are the request's, and hold what it has declared so far. */
  async run(sql, parameters) {
    if (/^insert bulk/i.test(sql)) this.#bulkStatement = sql;
    else if (this.discard && INTO_USERS_TABLE.test(sql)) return this.#discarded.insert(sql);
    else if (this.discard && sql.endsWith('GROUP BY step, run')) return this.#discarded.keys(sql);
    else if (/^SAVE TRANSACTION @/.test(sql)) await this.query(`SAVEPOINT ${parameters[sql.split(' ')[2]]}`);
    else if (!/^\s*set /i.test(sql)) return this.#statement(respelt(sql), parameters);
    return [];
  }

  async bulkLoad(bytes) {
    const [, table] = /^insert bulk (.*?) \(\[/i.exec(this.#bulkStatement);
    if (this.discard && table !== '#xmlbulk_spool') return this.#discarded.bulkLoad(table, bytes);
    const { names, rows } = readBulk(bytes, true);
    const keepsNulls = this.#bulkStatement.includes('KEEP_NULLS');
    const columns = keepsNulls ? [] : await this.query(`PRAGMA table_info(${respelt(table)})`);
    const value = (name) => `COALESCE(?, ${columns.find((it) => it.name === name)?.dflt_value ?? 'NULL'})`;
    const insert = `INSERT INTO ${respelt(table)} (${names.map((it) => `[${it}]`)}) VALUES (${names.map(value)})`;
    await this.#whenFree(() => {
      const statement = this.database.prepare(insert);
      for (const row of rows) statement.run(row);
    });
  }

  close() {
    this.isClosed = true;
    this.database.close();
  }

  async #statement(sql, parameters) {
    const loop = LOOP.exec(sql);
    for (let n = 0; n < Number(loop?.[1]); n++)
      for (const step of loop[2].split('; IF @@ERROR <> 0 BREAK; ')) await this.#statement(step, { n });
    if (loop) return [];
    const [output, keys, table, columns] = OUTPUT.exec(sql) ?? [];
    if (!output) return this.query(sql, parameters);
    const returned = keys.replaceAll('inserted.', '');
    const made = await this.query(`${sql.replace(OUTPUT, '')} RETURNING json_array(${returned}) AS made`, parameters);
    const values = columns.split(',').map((_, at) => `value ->> ${at}`);
    return this.query(`INSERT INTO ${table} (${columns}) SELECT ${values} FROM json_each(@made)`, {
      made: `[${made.map((row) => row.made)}]`,
    });
  }

  /** For SQL in SQLite's own spelling. */
  query(sql, parameters = {}) {
    const values = [];
    const text = sql.replace(/@(\w+)/g, (written, name) => {
      const key = [written, name].find((it) => it in parameters);
      // A number would be bound as a float.
      const value = /^k\d+_/.test(name) ? BigInt(parameters[key] ?? 0) : parameters[key];
      return key ? values.push(value) && '?' : written;
    });
    // On Node 20, a prepared BEGIN that has to wait would stay in progress.
    if (text.startsWith('BEGIN')) return this.#whenFree(() => (this.database.exec(text), []));
    return this.#whenFree(() => this.database.prepare(text).all(values));
  }

  async #whenFree(use) {
    for (; !this.isClosed; await sleep(POLL_MS)) {
      try {
        return use();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
    }
    throw new Error('The client has gone');
  }
}
