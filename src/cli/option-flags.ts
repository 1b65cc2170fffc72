import { existsSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Option, type Command } from 'commander';
import { unreadable } from '../input/byte-source.js';
import type { LoadOptions, OptionSchema } from '../options/definition.js';
import { OPTION_GROUPS } from '../options/groups.js';
import { resolveOptions } from '../options/resolve-options.js';
import { failure } from '../report/problem.js';
import { parseNamespaces } from './namespaces-flag.js';
import { parseColumns, parseTexts } from './value-flags.js';

export type Flags = Record<string, unknown> & { options?: string };

// The build writes it, which spares each start the work.
const SCHEMAS = (
  JSON.parse(readFileSync(new URL('../../options.schema.json', import.meta.url), 'utf8')) as OptionSchema
).properties!;

/** The flags whose values take more explaining than fits beside their names. */
const FORMS: Partial<Record<string, { name: string; help?: string; parse?(text: string, earlier: unknown): unknown }>> =
  {
    mode: { name: 'mode' },
    namespaces: { name: 'rule', help: 'Takes exact, ignore, or a pair such as urn:v8=urn:v2.', parse: parseNamespaces },
    columns: { name: 'setting', help: 'Such as Bill.Period.dateFormat=yyyyMM.', parse: parseColumns },
    lineage: { name: 'kind=column,…', help: 'Kinds: loadId, source, line, ordinal, sequence.', parse: parsePairs },
  };

const kebabCase = (name: string): string => name.replace(/([a-z])([A-Z])/g, '$1-$2').toLowerCase();
const attributeName = (name: string): string => new Option(`--${kebabCase(name)}`).attributeName();

/** Gives a command `--options`, and a flag for each option or for those that matter to it. */
export function addOptionFlags(command: Command, only?: RegExp): Command {
  command.option(
    '--options <file>',
    'Read options from this file, where each has the name of its flag in camel case. Flags win. For a mapping.xsd or mapping.xdr, the options.json beside it is the default.',
  );
  for (const [purpose, names] of Object.entries(OPTION_GROUPS)) {
    for (const name of names) {
      for (const option of flagsFor(kebabCase(name), SCHEMAS[name])) {
        if (only && !only.test(name)) option.hideHelp();
        command.addOption(only ? option : option.helpGroup(`${purpose}:`));
      }
    }
  }
  return command;
}

function flagsFor(flag: string, { type, description = '', default: initial, enum: choices }: OptionSchema): Option[] {
  if (type === 'boolean') {
    const on = new Option(`--${flag}`, description);
    const off = new Option(`--no-${flag}`, `Turns this off: ${description[0].toLowerCase()}${description.slice(1)}`);
    return [on.hideHelp(initial === true), off.hideHelp(initial !== true)];
  }
  const form = FORMS[flag];
  const help = [description, form?.help, initial !== undefined && `Default: ${JSON.stringify(initial)}.`]
    .filter(Boolean)
    .join(' ');
  if (form) return [new Option(`--${flag} <${form.name}>`, help).argParser(form.parse ?? String)];
  if (type === 'array') return [new Option(`--${flag} <text,…>`, help).argParser(parseTexts)];
  if (type === 'integer')
    return [new Option(`--${flag} <number>`, help).argParser((text) => (/^-?\d+$/.test(text) ? Number(text) : text))];
  return [new Option(`--${flag} <${choices?.join('|') ?? 'text'}>`, help)];
}

function parsePairs(text: string, earlier: object | undefined): object {
  try {
    const pairs = text.trim().startsWith('{')
      ? JSON.parse(text)
      : Object.fromEntries(text.split(',').map((pair) => pair.split('=').map((it) => it.trim())));
    if (Object.values(pairs).every(Boolean)) return { ...earlier, ...pairs };
  } catch {
    // Reported below, like any other malformed value.
  }
  throw failure('bad-option', '--lineage takes pairs such as loadId=LoadId,line=SourceLine.');
}

/** The options of a command line: those of its file, overridden by its flags. */
export async function optionsFrom(flags: Flags, mapping?: string): Promise<LoadOptions> {
  const beside =
    mapping && /^mapping\.(xsd|xdr)$/i.test(basename(mapping)) ? join(dirname(mapping), 'options.json') : undefined;
  const path = flags.options ?? (beside && existsSync(beside) ? beside : undefined);
  const bytes =
    path &&
    (await readFile(path).catch((error: unknown) =>
      Promise.reject(failure('bad-option', unreadable(path, error).message)),
    ));
  const fromFlags = Object.keys(SCHEMAS)
    .map((name) => [name, flags[attributeName(name)]])
    .filter(([, value]) => value !== undefined);
  const fromFile = bytes ? await (await import('../options/options-file.js')).parseOptionsFile(bytes, path) : {};
  const options = { ...fromFile, ...Object.fromEntries(fromFlags) };
  resolveOptions(options);
  return options;
}
