// The ML library alone, without Temporal: sends support tickets to the right team.
import { Table } from 'cairnml';
import { HashingTF, IndexToString, LogisticRegression, Pipeline, StringIndexer, Tokenizer } from 'cairnml/ml';

const tickets = Table.fromRows([
  { text: 'I was charged twice this month', team: 'billing' },
  { text: 'Please send the invoice for March', team: 'billing' },
  { text: 'My card was charged but the refund never came', team: 'billing' },
  { text: 'The invoice shows the wrong price', team: 'billing' },
  { text: 'The app crashes when I log in', team: 'technical' },
  { text: 'Export fails with an error', team: 'technical' },
  { text: 'I see an error page after the update', team: 'technical' },
  { text: 'The update crashes on my phone', team: 'technical' },
]);

const model = await new Pipeline({
  stages: [
    new StringIndexer({ inputCol: 'team', outputCol: 'label' }),
    new Tokenizer({ inputCol: 'text', outputCol: 'words' }),
    new HashingTF({ inputCol: 'words', outputCol: 'features' }),
    new LogisticRegression({ regParam: 0.01 }),
    new IndexToString({ inputCol: 'prediction', outputCol: 'predictedTeam' }),
  ],
}).fit(tickets);

const incoming = Table.fromRows([{ text: 'Why was I charged for this invoice' }, { text: 'The app shows an error' }]);

for (const { text, predictedTeam, probability } of await model.transform(incoming).toRows()) {
  console.log(`${predictedTeam} (${Math.max(...probability).toFixed(2)}): ${text}`);
}
