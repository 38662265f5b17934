import { existsSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { outputPaths } from '../catalog/index.ts';
import { redactor, resolveSecrets } from '../config/secrets.ts';
import { UserError, unknownName } from '../errors/user-error.ts';
import { isAllowed, type Warning } from '../errors/warnings.ts';
import { stepsOf } from '../nodes/extension.ts';
import { catalogId } from '../nodes/tables/ids.ts';
import type { Read } from '../pipeline/node/scope.ts';
import type { Problem } from '../pipeline/problems.ts';
import type { Session } from '../pipeline/session.ts';
import { catalogEntry } from '../pipeline/sources.ts';
import { isS3Url } from '../store/storage/storage.ts';
import type { Graph } from './graph.ts';

const STAGES = ['mart', 'targetUser', 'feature', 'label', 'join', 'model', 'tuning', 'post'];

function problem(title: string, error: unknown): Problem {
  return { step: { title, landmarks: [] }, error };
}

function unknownStages({ code, settings }: Session): Problem[] {
  const known = [
    ...STAGES,
    ...stepsOf(code.definition).map(({ name }) => name),
    ...Object.keys(settings.config.catalog),
  ];
  // engine.yml may serve several pipelines, so only a name that is nearly one of this pipeline's is taken for a typo.
  const errors = Object.keys(settings.config.engine.stages)
    .filter((name) => !known.includes(name))
    .map((name) => unknownName('stage', name, known));
  return errors
    .filter(({ message }) => message.includes('Did you mean'))
    .map((error) => problem('engine.stages', error));
}

function overwrittenSources(session: Session, graph: Graph): Problem[] {
  const { projectDir, config } = session.settings;
  const redact = redactor(config);
  const real = (place: string): string => {
    if (isS3Url(resolveSecrets(place))) return redact(place);
    const path = resolve(projectDir, place);
    return existsSync(path) ? realpathSync(path) : path;
  };
  const sources = new Map(
    Object.entries(session.sources).flatMap(([name, { files }]) => files.map(({ origin }) => [real(origin), name])),
  );
  return graph.nodes.flatMap(({ id, step, exports = [] }) => {
    let paths = exports.flatMap((copy) => ('path' in copy ? join(session.settings.outputDir, copy.path) : []));
    try {
      if (id === catalogId('save', step.name)) paths = outputPaths(catalogEntry(session, step.name));
    } catch (error) {
      return [{ step, error }];
    }
    return paths.flatMap((path) => {
      const source = sources.get(real(path));
      return source
        ? { step, error: new UserError(`it would write over ${path}, which "${source}" reads. Choose another place.`) }
        : [];
    });
  });
}

function isRead(reads: readonly Read[], path: readonly string[]): boolean {
  const wanted = ['params', ...path];
  return reads.some((read) => read.every((key, index) => index >= wanted.length || key === wanted[index]));
}

/** Checks what no single node can: params that nothing fills in or reads, engine.yml's names, and outputs that hit a source. */
export function checkSettings(
  session: Session,
  graph: Graph,
  reads: readonly Read[],
): { problems: Problem[]; warnings: Warning[] } {
  const problems = [...unknownStages(session), ...overwrittenSources(session, graph)];
  const warnings: Warning[] = [];
  const { references = [], unknownOverrides = [] } = session.settings.config;
  for (const { path, text, mayBeText } of references) {
    const subject = path.join('.');
    const message =
      `the param "${subject}" holds ${text}, but parameters.yml fills in only \${env:NAME}. ` +
      'Write the value out, or repeat it with a YAML anchor, as in "a: &a south" and "b: *a".';
    const warning = { code: 'unfilledReference', message, subject };
    if (mayBeText || !isRead(reads, path) || isAllowed(session.settings.allow, warning)) warnings.push(warning);
    else problems.push(problem('parameters.yml', new UserError(message)));
  }
  for (const { path, nearMatch } of unknownOverrides) {
    if (isRead(reads, path)) continue;
    const name = path.join('.');
    // Without a near match, it may be for code that only runs with rows.
    if (nearMatch) problems.push(problem('--set', unknownName('param', name, [nearMatch])));
    else
      warnings.push({
        code: 'unusedOverride',
        message: `no file defines the param "${name}", and the plan does not read it.`,
        subject: name,
      });
  }
  return { problems, warnings };
}
