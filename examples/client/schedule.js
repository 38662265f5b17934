// Trains every Monday morning: node examples/client/schedule.js [pipeline.ts]
import { loadPipeline } from 'cairnml/client';

const pipeline = await loadPipeline(process.argv[2] ?? new URL('../flight-delay.ts', import.meta.url));
// With update, running this again gives the schedule today's code and config.
const { nextRun } = await pipeline.schedules.create({
  id: 'weekly-training',
  cron: '0 6 * * MON',
  timeZone: 'America/Chicago',
  tags: ['train'],
  update: true,
});
console.log(`The next run is at ${nextRun.toISOString()}`);
