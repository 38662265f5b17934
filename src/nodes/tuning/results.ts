import { dump } from 'js-yaml';
import { UserError } from '../../errors/user-error.ts';
import { warn } from '../../errors/warnings.ts';
import type { Workspace } from '../../pipeline/node/node.ts';
import type { TuningSettings } from '../../pipeline/plan.ts';
import type { Products } from '../../store/checkpoints.ts';
import { Table } from '../../table/table.ts';
import { paramImportances } from '../../tuning/param-importances.ts';
import type { Study } from '../../tuning/study.ts';
import { bestTrial, type TrialRecord } from '../../tuning/trial-record.ts';
import type { Json } from '../../values/json.ts';
import { spaceValues } from './ask.ts';
import { STUDY_FILE, type StudyFile, type StudyMetadata } from './ids.ts';
import { nested } from './settings.ts';

/** A column has one type, so a param whose values are lists or of several types becomes JSON text. */
function cells(values: readonly (Json | undefined)[]): unknown[] {
  const types = new Set(values.filter((value) => value !== undefined && value !== null).map((value) => typeof value));
  const isPlain = types.size <= 1 && !types.has('object');
  return values.map((value) => (isPlain || value === undefined ? value : JSON.stringify(value)));
}

function studyTable(trials: StudyFile['trials']): Table {
  const names = [...new Set(trials.flatMap(({ params }) => Object.keys(params)))].sort();
  const columns = names.map((name) => [`params_${name}`, cells(trials.map(({ params }) => params[name]))] as const);
  const rows = trials.map(({ number, state, value, ms, error = '' }, row) => ({
    number,
    state,
    value,
    ms,
    error,
    ...Object.fromEntries(columns.map(([name, values]) => [name, values[row]])),
  }));
  return Table.fromRows(rows);
}

function bestOf(trials: readonly TrialRecord[], { direction }: Study): TrialRecord {
  const failed = trials.filter(({ state }) => state === 'failed');
  const cause = failed[0] ? `The first cause: ${failed[0].error}` : 'All were pruned.';
  const best = bestTrial(trials, direction);
  if (!best) throw new UserError(`none of the ${trials.length} trials has a score. ${cause}`);
  if (failed.length > 0) warn('failedTrials', `${failed.length} of ${trials.length} trials failed. ${cause}`);
  return best;
}

export async function storeResults(
  workspace: Workspace,
  { name }: TuningSettings,
  study: Study,
  trials: StudyFile['trials'],
): Promise<Products<StudyMetadata>> {
  const { number, state, params, distributions, value } = bestOf(trials, study);
  const { direction, seed, parallelism } = study;
  if (study.pruner && trials.every(({ reports }) => reports.length === 0)) {
    warn(
      'unusedPruner',
      'the pruner has no effect, because no trial reports a score before its end. Use folds or boosted trees.',
    );
  }
  const save = (text: string): Promise<string> => workspace.saveBytes(Buffer.from(text));
  const json = (content: object): Promise<string> => save(`${JSON.stringify(content, null, 2)}\n`);
  const bestCells = Object.entries(params).map(([key, item]) => [key, cells([item])[0]]);
  const bestRow = { best_params: bestCells.length > 0 ? Object.fromEntries(bestCells) : null, best_value: value };
  return {
    metadata: {
      params: spaceValues(study, params),
      best: { number, state, params, distributions, value, reports: [] },
    } satisfies StudyMetadata,
    tables: {
      table: await workspace.saveTable(studyTable(trials)),
      best: await workspace.saveTable(Table.fromRows([bestRow])),
    },
    files: {
      'best_result.json': await json({ best_params: params, best_value: value }),
      'best_params.yml': await save(
        `# Merge these into parameters.yml and turn tuning off, to get the same model.\n${dump(nested(params))}`,
      ),
      [STUDY_FILE]: await json({
        version: 1,
        name,
        direction,
        seed,
        parallelism,
        bestTrial: number,
        importances: paramImportances(trials),
        trials,
      } satisfies StudyFile),
    },
    notes: [`best ${Number(value!.toPrecision(5))} in trial ${number}`],
  };
}
