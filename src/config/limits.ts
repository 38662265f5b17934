/** Far beyond real use. They stop a broken or hostile file before it takes the machine's memory. */
export const CONFIG_LIMITS = {
  fileBytes: 2 * 2 ** 20,
  depth: 64,
  /** Counted with every alias expanded, as are `characters`. */
  values: 500_000,
  characters: 16 * 2 ** 20,
} as const;
