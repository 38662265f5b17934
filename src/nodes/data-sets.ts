import { type CatalogEntry, hasChecks } from '../catalog/index.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { withProbabilityVector } from '../models/predictions.ts';
import type { ModelMetadata } from '../models/stored-model.ts';
import type { SplitStep } from '../pipeline/definition.ts';
import { type Node, readsOf } from '../pipeline/node/node.ts';
import type { TableRef } from '../pipeline/node/node-head.ts';
import type { Scope } from '../pipeline/node/scope.ts';
import { type Problem, Problems, type Step } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { catalogEntry } from '../pipeline/sources.ts';
import type { DataType, StageName } from '../store/runs.ts';
import type { Table } from '../table/table.ts';
import { outputName, tableStep } from './steps.ts';
import { catalogId } from './tables/ids.ts';

/** A named table that a node makes. */
export interface Output {
  readonly name: string;
  /** For one split's table, the name that stands for all splits. */
  readonly family?: string;
  readonly dataType?: DataType;
  readonly node: string;
  readonly table: string;
  readonly stage: StageName;
  readonly step: Step;
  /** The folder of its copy for people, unless the node writes its own. */
  readonly layer?: string;
  readonly save?: boolean;
}

/** An output as steps get it. Predictions have their probabilities as a vector too. */
export async function openOutput(scope: Scope, output: Output): Promise<Table> {
  const table = await scope.table(output);
  if (output.family !== 'predictions') return table;
  return withProbabilityVector(table, scope.metadata<ModelMetadata>(output.node).columns);
}

/** The data sets that a step names, found. */
export interface NamedInputs extends Required<Pick<Node, 'needs' | 'sources' | 'after'>> {
  tables(scope: Scope): Promise<Table[]>;
}

/** Every name that a step may read: the outputs of steps, then the catalog's entries. */
export class DataSets {
  readonly outputs: Output[] = [];
  readonly problems: Problem[] = [];
  readonly #session: Session;
  readonly #makers = new Map<string, Step>();

  constructor(session: Session) {
    this.#session = session;
  }

  /** Declares the outputs of one step. */
  declare(outputs: readonly Output[]): void {
    const families = [...new Set(outputs.flatMap(({ family }) => family ?? []))];
    for (const name of [...families, ...outputs.map((output) => output.name)]) {
      // Case is ignored, because outputs become files.
      const rival = this.#makers.get(name.toLowerCase());
      const { step } = outputs[0]!;
      if (rival) {
        const error = new UserError(
          `${rival.title} also makes ${JSON.stringify(name)}. Give one of them another name.`,
        );
        this.problems.push({ step, error });
        return;
      }
      this.#makers.set(name.toLowerCase(), step);
    }
    this.outputs.push(...outputs);
  }

  /** The catalog's entry of this name, if there is one and it is valid. Its mistakes are reported where it is used. */
  entry(name: string | undefined): CatalogEntry | undefined {
    if (name === undefined || !this.inCatalog(name)) return undefined;
    try {
      return catalogEntry(this.#session, name);
    } catch {
      return undefined;
    }
  }

  inCatalog(name: string): boolean {
    return Object.hasOwn(this.#session.settings.config.catalog, name);
  }

  /** The name of the catalog entry that decides where an output is saved. */
  entryNameOf({ name, family, dataType }: Output): string | undefined {
    const takesFamily = family !== 'predictions' || dataType === 'test';
    return [name, takesFamily ? family : undefined].find(
      (candidate) => candidate !== undefined && this.inCatalog(candidate),
    );
  }

  /** The node that checks an output against its entry's contract, if it has one. */
  checkOf(output: Output): string[] {
    const entry = this.entry(this.entryNameOf(output));
    return entry && (hasChecks(entry) || entry.contract.schema) ? [catalogId('check', output.name)] : [];
  }

  outputsOf(nodeIds: readonly string[]): Output[] {
    return this.outputs.filter(({ node }) => nodeIds.includes(node));
  }

  /** The contract checks that must pass before these nodes' tables are read. */
  checksOf(nodeIds: readonly string[]): string[] {
    return this.outputsOf(nodeIds).flatMap((output) => this.checkOf(output));
  }

  findOutput(name: string, dataType: DataType | undefined): Output | undefined {
    return this.outputs.find(
      (output) => output.name === name || (output.family === name && output.dataType === dataType),
    );
  }

  refOfEntry(name: string): TableRef {
    return this.entry(name)?.kind === 'service' ? { node: catalogId('load', name), table: 'table' } : { source: name };
  }

  unknown(name: string): UserError {
    const members = this.outputs.filter(({ family }) => family === name).map((output) => JSON.stringify(output.name));
    if (members.length > 0)
      return new UserError(`"${name}" is a table for each split. Name one of ${members.join(', ')}.`);
    const made = this.outputs.flatMap((output) => [output.family ?? output.name, output.name]);
    return unknownName('data set', name, new Set([...Object.keys(this.#session.settings.config.catalog), ...made]));
  }

  resolve(step: Step, names: readonly string[], dataType?: DataType): NamedInputs {
    const refs: TableRef[] = [];
    const after: string[] = [];
    const problems: Problem[] = [];
    for (const name of names) {
      const output = this.findOutput(name, dataType);
      const entry = this.entry(name);
      if (output) {
        refs.push({ node: output.node, table: output.table });
      } else if (this.inCatalog(name) && !this.outputs.some(({ family }) => family === name)) {
        refs.push(this.refOfEntry(name));
        if (entry && (hasChecks(entry) || (entry.kind === 'service' && entry.contract.schema)))
          after.push(catalogId('check', name));
      } else {
        problems.push({ step, error: this.unknown(name) });
      }
    }
    return {
      ...readsOf(refs),
      after,
      async tables(scope) {
        if (problems.length > 0) throw new Problems(problems);
        return Promise.all(refs.map((ref) => scope.table(ref)));
      },
    };
  }
}

/** The table of each split of a step. */
export function splitOutputs(
  stage: 'targetUser' | 'feature' | 'label',
  spec: SplitStep,
  splits: readonly DataType[],
  idOf: (dataType: DataType) => string,
): Output[] {
  const family = typeof spec.output === 'string' ? spec.output : undefined;
  const layer = stage === 'targetUser' ? '03_primary' : '04_feature';
  const common = { family, table: 'table', stage, step: tableStep(stage, spec), layer, save: spec.save };
  return splits.map((dataType) => ({ ...common, name: outputName(spec, dataType), dataType, node: idOf(dataType) }));
}
