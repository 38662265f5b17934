import { defineConfig } from 'vitest/config';

// Generous, because these only stop a hang: speed is measured in bench/.
const timeouts = { testTimeout: 120_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'unit', include: ['tests/**/*.test.ts'], exclude: ['tests/integration/**'], ...timeouts } },
      { test: { name: 'integration', include: ['tests/integration/**/*.test.ts'], ...timeouts } },
    ],
  },
});
