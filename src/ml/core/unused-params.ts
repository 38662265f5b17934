import { warn } from '../../errors/warnings.ts';

/** Warns of a param that is set, but has no effect beside the others. `need` completes "It is for …". */
export function warnOfUnusedParam(stageName: string, name: string, need: string): void {
  warn('unusedParam', `${stageName}: ${name} has no effect here. It is for ${need}.`, name);
}
