function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function spread(values) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((n) => n.toFixed(2));
  return `${middle} (${least} to ${most})`;
}

function figuresOf(runs) {
  const columns = {
    seconds: runs.map(({ seconds }) => seconds),
    'the fit alone': runs.map(({ result }) => result.fitSeconds),
    'an edit': runs.map(({ result }) => result.editSeconds),
    'the step': runs.map(({ result }) => result.stepSeconds),
    'peak RSS, GB': runs.map(({ residentGb }) => residentGb),
    'peak PSS, GB': runs.map(({ proportionalGb }) => proportionalGb),
  };
  const known = Object.entries(columns).filter(([, values]) => values[0] !== undefined);
  return Object.fromEntries(known.map(([name, values]) => [name, spread(values)]));
}

/** A ratio is taken within each round, so that a machine whose speed drifts treats both sides alike. */
function verdictOf({ ratio, atLeast = 0, atMost = Infinity }, rounds) {
  const ratios = rounds.map(ratio);
  const target = atLeast > 0 ? `at least ${atLeast}` : atMost < Infinity ? `at most ${atMost}` : undefined;
  const isMet = median(ratios) >= atLeast && median(ratios) <= atMost;
  return { ratio: spread(ratios), ...(target && { target, result: isMet ? 'met' : 'MISSED' }) };
}

/** `rounds` each hold a run of every contestant, by name. */
export function printSummary({ name, contestants, ratios }, rounds) {
  console.log(`\n${name}: medians of ${rounds.length}, with their ranges`);
  console.table(
    Object.fromEntries(contestants.map((own) => [own.name, figuresOf(rounds.map((round) => round[own.name]))])),
  );
  console.table(Object.fromEntries(Object.entries(ratios).map(([what, how]) => [what, verdictOf(how, rounds)])));
}
