// Fits Tokenizer, HashingTF and LogisticRegression on 100,000 made-up texts, and prints the process's peak memory.
import { sql, Table } from 'cairnml';
import { computeMetrics, HashingTF, LogisticRegression, Pipeline, Tokenizer } from 'cairnml/ml';

const TEXTS = 100_000;
const WORDS_PER_TEXT = 20;
const VOCABULARY = 1_000_000;

/** Word frequencies follow Zipf's law. One word in five belongs to the text's class. */
function texts(first: number, count: number): Table {
  const uniform = sql`(md5_number_lower(id || ' ' || place) / 2 ** 64)`;
  const word = sql`CASE WHEN place % 5 = 0 THEN 'class' || id % 2 ELSE 'word' END || floor(${VOCABULARY} ** ${uniform})::INTEGER`;
  return Table.fromSql(sql`
    SELECT id % 2 AS label, array_to_string(list_transform(range(${WORDS_PER_TEXT}), lambda place: ${word}), ' ') AS text
    FROM range(${first}, ${first + count}) ids(id)`);
}

const start = performance.now();
const model = await new Pipeline({
  stages: [
    new Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new HashingTF({ inputCol: 'words', outputCol: 'features', numFeatures: 2 ** 18 }),
    new LogisticRegression({ regParam: 0.01 }),
  ],
}).fit(texts(0, TEXTS));
const seconds = (performance.now() - start) / 1000;
const { user, system } = process.cpuUsage();
const heldOut = model.transform(texts(TEXTS, 10_000));
const { accuracy } = await computeMetrics(heldOut, ['accuracy'], { task: 'classification', labelCol: 'label' });

console.log({
  peakMegabytes: Math.round(process.resourceUsage().maxRSS / 1024),
  seconds,
  cpuSeconds: (user + system) / 1e6,
  featuresInUse: model.stages[2].coefficients.filter((coefficient) => coefficient !== 0).length,
  heldOutAccuracy: accuracy,
});
