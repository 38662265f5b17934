import { describeVersion, listVersions } from '../../client/model-history.ts';
import { listNames, UserError } from '../../errors/user-error.ts';
import { type AliasMove, LATEST, promote as promoteVersion, rollBack } from '../../models/registry/aliases.ts';
import { requireModelName, resolveModel } from '../../models/registry/model-ref.ts';
import { type ModelVersion, modelNames } from '../../models/registry/versions.ts';
import type { Store } from '../../store/store.ts';
import { openCurrentProject, type ProjectFlags } from '../open.ts';
import { columns, headline, indent, metricsTable, paragraphs, sourcePath, time } from '../output/format.ts';
import { answer } from '../output/terminal.ts';

type AliasFlags = ProjectFlags & { readonly alias: string };

/** A project with one model need not name it. */
async function onlyName(store: Store): Promise<string> {
  const names = await modelNames(store);
  if (names.length === 1) return names[0]!;
  if (names.length === 0) throw new UserError('there are no models yet. Train one with cairnml run.');
  throw new UserError(`there are several models: ${listNames(names)}. Name the one that you mean.`);
}

/** `ref` may leave out the name, as `3` does for `churn@3`. */
async function findModel(store: Store, ref: string | undefined): Promise<ModelVersion> {
  if (ref === undefined) return resolveModel(store, await onlyName(store));
  const hasName = ref.includes('@') || (await modelNames(store)).includes(ref);
  return resolveModel(store, hasName ? ref : `${await onlyName(store)}@${ref}`);
}

function answerMove(flags: AliasFlags, name: string, moves: readonly AliasMove[]): void {
  const [version, previous] = [moves.at(-1)!.version, moves.at(-2)?.version];
  const before = previous === undefined ? '' : ` Before, it was version ${previous}.`;
  answer(
    flags,
    { name, alias: flags.alias, version, previous },
    `${name}@${flags.alias} is version ${version}.${before}`,
  );
}

export async function list(name: string | undefined, flags: ProjectFlags): Promise<void> {
  const { store } = await openCurrentProject(flags);
  if (name !== undefined) await requireModelName(store, name);
  const names = name === undefined ? await modelNames(store) : [name];
  const versions = (await Promise.all(names.map((one) => listVersions(store, one)))).flat();
  const rows = versions.map((model) => [
    `${model.name}@${model.version}`,
    model.aliases.join(', '),
    time(model.createdAt),
    model.runId,
    headline(model.metrics),
  ]);
  const heading = ['MODEL', 'ALIASES', 'CREATED', 'RUN', 'METRICS'];
  answer(flags, versions, rows.length > 0 ? columns([heading, ...rows]) : 'There are no models yet.');
}

export async function show(ref: string | undefined, flags: ProjectFlags): Promise<void> {
  const project = await openCurrentProject(flags);
  const { store } = project;
  const model = await describeVersion(store, await findModel(store, ref));
  const facts = Object.entries({
    Model: `${model.name}@${model.version}`,
    Aliases: model.aliases.join(', '),
    Run: `${model.runId}, ${time(model.createdAt)}`,
    Stages: Object.values(model.stages).join(', '),
    Inputs: model.inputs.map(({ name, type }) => `${name} (${type})`).join(', '),
    Code: model.codeHash.slice(0, 12),
    Params: JSON.stringify(model.params),
    Tuned: JSON.stringify(model.tunedParams),
  }).filter(([, value]) => value);
  const sources = model.sources.map(({ name, sha256, path }) => [name, sha256.slice(0, 12), sourcePath(project, path)]);
  const histories = Object.entries(model.history).map(([alias, moves]) => {
    const rows = moves.map(({ movedAt, kind, version, rule }) => [
      time(movedAt),
      kind,
      `version ${version}`,
      rule?.runId ?? 'by hand',
    ]);
    return `History of ${alias}\n${indent(columns(rows))}`;
  });
  const text = paragraphs(
    columns(facts),
    sources.length > 0 && `Sources\n${indent(columns(sources))}`,
    indent(metricsTable(model.metrics)),
    ...histories,
  );
  answer(flags, model, text);
}

export async function promote(ref: string, flags: AliasFlags): Promise<void> {
  const { store } = await openCurrentProject(flags);
  const isName = (await modelNames(store)).includes(ref);
  const model = await findModel(store, isName ? `${ref}@${LATEST}` : ref);
  answerMove(flags, model.name, await promoteVersion(store, model, flags.alias));
}

export async function rollback(given: string | undefined, flags: AliasFlags): Promise<void> {
  const { store } = await openCurrentProject(flags);
  const name = given ?? (await onlyName(store));
  await requireModelName(store, name);
  answerMove(flags, name, await rollBack(store, name, flags.alias));
}
