import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import { addOptionFlags } from './option-flags.js';

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };
const TARGET_HELP = 'A SQL Server connection string, or sqlite:<path>. Default: the setting XMLBULK_DATABASE.';
const JSON_HELP = 'Print one report a line on standard output, and nothing else there.';

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;

function positiveNumber(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}

const commaList = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(',')];

function days(text: string): number {
  if (!/^\d{1,5}d$/.test(text)) throw new InvalidArgumentError('It must be a number of days, such as 90d.');
  return parseInt(text);
}

/**
 * To start sooner, each command imports its code when it runs, and gets the flags of the options only if `words` names
 * it. The bundle makes one exception: the code of `load` comes with every command.
 */
export function buildProgram(words: string[]): Command {
  const takesOptions = (command: Command, only?: RegExp): void => {
    if (words.includes(command.name())) addOptionFlags(command, only);
  };
  const program = new Command('xmlbulk')
    .description('Streams XML into SQL tables, through an annotated XSD or XDR mapping.')
    .version(version)
    .exitOverride()
    .configureHelp({
      minWidthToWrap: 20,
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .addHelpText(
      'after',
      examples(
        'xmlbulk draft orders.xml --out orders',
        'xmlbulk preview orders/mapping.xsd orders.xml',
        'xmlbulk load orders/mapping.xsd orders.xml --to sqlite:orders.db',
      ) +
        '\n\nExit status: 0 done, 1 the data or mapping is at fault, 2 wrong usage, 3 the database or storage is out of reach.',
    );

  program.commandsGroup('Design a feed:');
  const draft = program
    .command('draft')
    .description('Design a mapping and its tables from a plain XSD, samples, or both.')
    .argument('<input...>', 'An XSD and XML samples, in any order; archives and wildcards work.')
    .requiredOption('--out <folder>', 'Where to write the feed.')
    .option('--root <element>', "Which of the XSD's global elements is the document.")
    .option('--only-used', 'With an XSD and samples: keep only the parts that the samples use.')
    .option('--repeats <element,…>', 'Elements that repeat, though the samples have each once.', commaList)
    .addOption(
      new Option('--dialect <dialect>', 'The database that tables.sql is for.')
        .choices(['mssql', 'sqlite'])
        .default('mssql'),
    )
    .option('--force', 'Overwrite files that are already there.')
    .addHelpText(
      'after',
      examples(
        'xmlbulk draft "samples/*.xml" --out orders',
        'xmlbulk draft Invoice.xsd may.xml --only-used --out invoices',
      ),
    )
    .action(async (inputs, flags) => (await import('./draft-command.js')).draftCommand(inputs, flags));
  takesOptions(draft, /^(encoding|dtd|repair|evolve)$/);

  const preview = program
    .command('preview')
    .description('Show the first rows of each table, with no database.')
    .argument('<mapping>', 'An annotated XSD or XDR schema.')
    .argument('<data>', 'An XML file or archive, or standard input as "-".')
    .option('--html <file>', 'Write a page that has the XML beside the tables, and a diagram.')
    .option('--to <target>', "Convert to the column types of this database's tables. Nothing is written there.")
    .option('--rows <number>', 'How many rows of each table to show.', positiveNumber, 10)
    .option('--read <kB>', 'How much of a large file to read.', positiveNumber, 200)
    .addHelpText(
      'after',
      examples('xmlbulk preview orders.xsd monday.xml', 'xmlbulk preview orders.xsd monday.xml --html monday.html'),
    )
    .action(async (mapping, data, flags) =>
      (await import('./preview-command.js')).previewCommand(mapping, data, flags),
    );
  takesOptions(preview);

  const plan = program
    .command('plan')
    .description('Show which node fills which column, and where each key comes from.')
    .argument('<mapping>', 'An annotated XSD or XDR schema.')
    .addOption(new Option('--format <format>', 'How to show it.').choices(['text', 'json', 'mermaid']).default('text'))
    .addHelpText('after', examples('xmlbulk plan orders.xsd', 'xmlbulk plan orders.xsd --format mermaid > orders.mmd'))
    .action(async (mapping, flags) => (await import('./mapping-commands.js')).planCommand(mapping, flags));
  takesOptions(plan, /^(sgUseID|lineage|mode|maxSchema)/);

  const ddl = program
    .command('ddl')
    .description('Print the tables that schemaGen would create, or what a database lacks of them.')
    .argument('<mapping>', 'An annotated XSD or XDR schema.')
    .option('--to <target>', "Print the statements that would make this database's tables fit the mapping.")
    .addOption(new Option('--dialect <dialect>', 'The database.').choices(['mssql', 'sqlite']).default('mssql'))
    .addHelpText(
      'after',
      examples('xmlbulk ddl orders.xsd > tables.sql', 'xmlbulk ddl orders.xsd --dialect sqlite --sg-use-id'),
    )
    .action(async (mapping, flags) => (await import('./mapping-commands.js')).ddlCommand(mapping, flags));
  takesOptions(ddl, /^(sgUseID|lineage|mode|maxSchema)/);

  const evolve = program
    .command('evolve')
    .description('Extend a drafted feed so that these files fit.')
    .argument('<mapping>', 'The mapping.xsd of a feed that "draft" wrote.')
    .argument('<data...>', 'XML files, or gzip, zip or tar archives; wildcards work. They are not loaded.')
    .option('--to <target>', "Also make this database's tables fit.")
    .option('--json', 'Print the changes as JSON.')
    .addHelpText('after', examples('xmlbulk evolve orders/mapping.xsd june.xml --to sqlite:orders.db'))
    .action(async (mapping, data, flags) => (await import('./evolve-command.js')).evolveCommand(mapping, data, flags));
  takesOptions(evolve, /^(encoding|maxGrowth)$/);

  program.commandsGroup('Load files:');
  const load = program
    .command('load')
    .description('Load local files, or standard input as "-".')
    .argument('<mapping>', 'An annotated XSD or XDR schema.')
    .argument('<data...>', 'XML files, or gzip, zip or tar archives; wildcards work. Each is a load of its own.')
    .option('--to <target>', TARGET_HELP)
    .option('--dry-run', 'Read, map and convert everything, and write nothing.')
    .option('--force', 'With --ledger: load even a file that was loaded before.')
    .option('--json', JSON_HELP)
    .addHelpText(
      'after',
      examples(
        'xmlbulk load orders.xsd monday.xml --to sqlite:orders.db --schema-gen',
        'xmlbulk load orders.xsd "drops/*.xml.gz" --mode upsert --ledger',
        'xmlbulk load orders.xsd - --dry-run --json < monday.xml',
      ),
    )
    .action(async (mapping, data, flags) => (await import('./load-command.js')).loadCommand(mapping, data, flags));
  takesOptions(load);

  program
    .command('ingest')
    .description("Run the function's handler over the blobs in the inbox.")
    .argument('[prefix]', 'Only blobs whose names start with this.', '')
    .option('--watch', 'Stay up, and load whatever arrives.')
    .option('--force', 'Load even blobs that were loaded, or that failed, before.')
    .option('--json', JSON_HELP)
    .addHelpText(
      'after',
      `\nReads the settings XMLBULK_STORAGE and XMLBULK_DATABASE.\n${examples('xmlbulk ingest orders/', 'xmlbulk ingest --force orders/monday.xml')}`,
    )
    .action(async (prefix, flags) => (await import('./ingest-command.js')).ingestCommand(prefix, flags));

  program.commandsGroup('Look after a feed:');
  program
    .command('status')
    .description('List the loads in the ledger.')
    .argument('[prefix]', 'Only files whose names start with this.', '')
    .option('--to <target>', TARGET_HELP)
    .option('--database <name>', 'Use the target in the setting XMLBULK_DATABASE_<NAME>.')
    .option('--limit <number>', 'How many of the newest loads to show.', positiveNumber, 100)
    .option('--json', 'Print one load a line, as JSON.')
    .addHelpText('after', examples('xmlbulk status orders/', 'xmlbulk status --json --limit 1000'))
    .action(async (prefix, flags) => (await import('./status-command.js')).statusCommand(prefix, flags));

  const undo = program
    .command('undo')
    .description('Delete the rows that a load inserted, and let its file load again.')
    .argument('<mapping>', 'The mapping that the load had.')
    .argument('<load-id>', 'From its report or "xmlbulk status". The start of it will do.')
    .option('--to <target>', TARGET_HELP)
    .option('--json', 'Print the result as JSON.')
    .addHelpText('after', examples('xmlbulk undo orders/mapping.xsd 3f2a9c1e'))
    .action(async (mapping, id, flags) => (await import('./undo-command.js')).undoCommand(mapping, id, flags));
  takesOptions(undo, /^(lineage|database)$/);

  program
    .command('doctor')
    .description('Check the settings, storage, each database and each feed. It changes nothing.')
    .option('--as-user <name>', "Check this database user's permissions in place of the login's.")
    .option('--json', 'Print one check a line, as JSON.')
    .addHelpText(
      'after',
      `\nReads the function's settings.\n${examples('xmlbulk doctor', 'xmlbulk doctor --as-user my-app-identity')}`,
    )
    .action(async (flags) => (await import('./doctor-command.js')).doctorCommand(flags));

  program
    .command('prune')
    .description('Remove old reports, logs, plans and ledger detail. No file loads twice for it.')
    .requiredOption('--older-than <days>', 'The age from which to remove, such as 90d.', days)
    .option('--to <target>', 'Prune this ledger, in place of those that the settings XMLBULK_DATABASE… name.')
    .option('--dry-run', 'Only count.')
    .option('--json', 'Print the counts as JSON.')
    .addHelpText('after', examples('xmlbulk prune --older-than 90d'))
    .action(async (flags) => (await import('./prune-command.js')).pruneCommand(flags));

  program.commandsGroup('Learn more:');
  return program.helpCommand('help [command]', "Show a command's flags.");
}
