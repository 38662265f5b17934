import type { Mode } from '../recipes/modes.ts';

/** The flags that several commands share, as Commander gives them. */
export interface ProjectFlags {
  readonly json?: boolean;
  readonly env?: string;
  readonly set?: readonly string[];
  readonly file?: string;
}

export interface PlanFlags extends ProjectFlags {
  readonly tags?: readonly string[];
  readonly mode?: Mode;
  readonly runDate?: string;
  readonly model?: string;
  readonly cache: boolean;
}

export interface StartFlags extends ProjectFlags {
  readonly detach?: boolean;
  readonly worker?: boolean;
}
