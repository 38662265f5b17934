import { expect, it } from 'vitest';
import { twoSteps } from '../support/live-project.ts';
import { createProject } from '../support/project.ts';

it.each([
  [['rnu'], /unknown command 'rnu'/],
  [['runs', 'list', '--limit', 'many'], /Give a whole number/],
  [['run', 'absent.ts'], /absent\.ts/],
  [['check', '--tags', 'mrat'], /Did you mean "mart"/],
  [['resume'], /there is no unfinished run/],
  [['cancel', 'nobody'], /unknown run "nobody"/],
  [['runs', 'show', '../..'], /cannot be a run id/],
  [['gc', '--older-than', 'soon'], /such as 30s/],
  [['schedule', 'pause', 'nightly'], /unknown schedule "nightly"/],
  [['worker'], /TEMPORAL_ADDRESS/],
])('refuses %j with exit code 2, one JSON value and no stack', async (args, message) => {
  const { code, json, stderr } = await createProject(twoSteps()).cairnml([...args, '--json']);
  expect(code).toBe(2);
  expect(json).toEqual({
    status: 'failed',
    error: expect.objectContaining({ message: expect.stringMatching(message) }),
  });
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

it('keeps what the pipeline prints out of the answer', async () => {
  const project = createProject(twoSteps('', { top: 'console.log("hello");' }));
  const { code, json, stderr } = await project.cairnml(['check', '--json']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: 'hello\n' });
  expect(json.nodes.map(({ action }) => action)).toEqual(['run', 'run']);
});
