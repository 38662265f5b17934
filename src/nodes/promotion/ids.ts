import type { Promotion } from '../../models/registry/aliases.ts';
import type { NodeId } from '../../pipeline/node/node-id.ts';

export const PROMOTION_ID: NodeId<{ readonly promotion: Promotion }> = 'promotion';
