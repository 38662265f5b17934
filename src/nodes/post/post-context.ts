import { loadService } from '../../catalog/index.ts';
import { UserError } from '../../errors/user-error.ts';
import type { Transformer } from '../../ml/index.ts';
import { loadNamedStage } from '../../models/trained-model.ts';
import type { PostContext } from '../../pipeline/definition.ts';
import type { Scope } from '../../pipeline/node/scope.ts';
import { captureSource, openSource } from '../../pipeline/sources.ts';
import type { Table } from '../../table/table.ts';
import { type DataSets, openOutput } from '../data-sets.ts';
import { loadTrained, modelHolder } from '../model/load-trained.ts';

export const REPORTING = '08_reporting';

export async function loadFromCatalog(scope: Scope, name: string): Promise<Table> {
  // The plan does not know of this read, so it cannot tell when the data changes.
  scope.markUnrepeatable(`it loads ${JSON.stringify(name)} from the catalog by itself`);
  const { session } = scope;
  const entry = scope.entry(name);
  if (entry.kind === 'service') return loadService(entry);
  return openSource(session, name, session.sources[name] ?? (await captureSource(session.store, entry, undefined)));
}

async function load(scope: Scope, dataSets: DataSets, name: string): Promise<Table> {
  const output = dataSets.findOutput(name, undefined) ?? dataSets.findOutput(name, scope.context().dataType);
  if (!output) {
    if (dataSets.inCatalog(name)) return loadFromCatalog(scope, name);
    throw dataSets.unknown(name);
  }
  if (!scope.has(output.node) || !scope.schemaIfKnown(output)) {
    throw new UserError(
      `"${name}" is not made before this step in this run. List it in the step's inputs, or add its tag.`,
    );
  }
  return openOutput(scope, output);
}

async function loadModel(scope: Scope, name: string): Promise<Transformer> {
  const { store, settings } = scope.session;
  return loadNamedStage(store, scope.checkpoints(modelHolder(scope))[0]!, name, settings.code);
}

export function postContext<Extra extends object>(scope: Scope, dataSets: DataSets, extra: Extra): PostContext & Extra {
  return scope.context({
    ...extra,
    get outputPath(): string {
      return scope.outputPath(REPORTING);
    },
    load: (name: string) => load(scope, dataSets, name),
    loadModel: <M extends Transformer>(name: string) => loadModel(scope, name) as Promise<M>,
    trained: () => loadTrained(scope),
  });
}
