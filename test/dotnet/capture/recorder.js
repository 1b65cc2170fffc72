// Preloaded into each process of a capture. Writes down all SQL that is handed to tedious, and sends the product's
// loads into SQLite files through the TDS endpoint, so that tests written for SQLite make it speak T-SQL too.
import { appendFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { join } from 'node:path';
import { Connection } from 'tedious';

const log = join(process.env.RECORDED_SQL_FOLDER, `${process.pid}.jsonl`);
const seen = new Set();

function record(sql) {
  if (!seen.has(sql)) appendFileSync(log, `${JSON.stringify(sql)}\n`);
  seen.add(sql);
  // To the grammar, a statement that a batch executes is only a literal.
  for (const [, inner] of sql.matchAll(/EXEC sp_executesql N'([^']*(?:''[^']*)*)'/g))
    record(inner.replaceAll("''", "'"));
}

// The rows of a bulk load have no SQL, and follow a batch that announces them.
const { makeRequest } = Connection.prototype;
Connection.prototype.makeRequest = function (request, ...rest) {
  if (request.sqlTextOrProcedure) record(request.sqlTextOrProcedure);
  return makeRequest.call(this, request, ...rest);
};

const CONNECT = new URL('../../../dist/src/sql/connect.js', import.meta.url).href;
const THROUGH_ENDPOINT = new URL('connect-through-endpoint.js', import.meta.url).href;
const [BUNDLED, UNBUNDLED] = ['main', 'run'].map(
  (it) => new URL(`../../../dist/src/cli/${it}.js`, import.meta.url).href,
);

registerHooks({
  resolve(specifier, context, nextResolve) {
    const resolved = nextResolve(specifier, context);
    // The bundle has a copy of tedious of its own, out of this file's reach.
    if (resolved.url === BUNDLED) return { ...resolved, url: UNBUNDLED };
    const isTheProducts = resolved.url === CONNECT && context.parentURL.includes('/dist/src/');
    return isTheProducts ? { ...resolved, url: THROUGH_ENDPOINT } : resolved;
  },
});
