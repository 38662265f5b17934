// Window features of three million flights: each origin's delays in the 1, 7 and 28 days before each departure time.
import { definePipeline, windowAggregates } from 'cairnml';

export default definePipeline({
  name: 'windows',
  path: { outputRoot: '.work/output' },
  targetUser: {
    inputs: { train: ['all_flights'] },
    output: 'departures',
    keys: ['origin', 'date'],
    build: ([flights]) => flights.select('origin', 'date').distinct(),
  },
  features: [
    windowAggregates({
      target: 'departures',
      events: 'all_flights',
      keys: ['origin'],
      time: 'date',
      days: [1, 7, 28],
      columns: ['delay'],
      output: 'before',
    }),
  ],
});
