import { defineConfig } from 'vitest/config';

const shared = {
  // Generous, because these only stop a hang: speed is measured in bench/.
  testTimeout: 120_000,
  hookTimeout: 300_000,
  // For the tests that reach below an entry point.
  setupFiles: ['src/host-modules.ts'],
  // A pipeline's bundle must reach Node as it is, or its lines would no longer match its source map.
  server: { deps: { external: [/cairnml-code-/] } },
};

export default defineConfig({
  test: {
    // By default one core is left idle, which on two cores doubles the time.
    maxWorkers: '100%',
    projects: [
      { test: { name: 'unit', include: ['tests/**/*.test.ts'], exclude: ['tests/integration/**'], ...shared } },
      { test: { name: 'integration', include: ['tests/integration/**/*.test.ts'], ...shared } },
    ],
  },
});
