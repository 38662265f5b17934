import { seededRandom } from '../../tuning/random.ts';

export const STARTER = { file: 'customers.csv', label: 'churned' };

const PLANS = ['free', 'basic', 'pro'];

/** Made-up customers. Those who are new, on the free plan or often in need of support tend to leave. */
export function starterCsv(): string {
  const random = seededRandom(1);
  const below = (limit: number): number => Math.floor(random() * limit);
  const rows = Array.from({ length: 1500 }, (_, index) => {
    const [plan, months, tickets] = [below(PLANS.length), 1 + below(48), below(6)];
    const risk = 1 / (1 + Math.exp(0.9 * plan + 0.08 * months - 0.6 * tickets - 0.3));
    return [`C${1001 + index}`, PLANS[plan], months, tickets, random() < risk ? 'yes' : 'no'].join(',');
  });
  return `customer_id,plan,months,tickets,${STARTER.label}\n${rows.join('\n')}\n`;
}
