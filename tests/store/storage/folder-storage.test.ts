import { openStore } from '../../../src/store/store.ts';
import { createProject } from '../../support/project.ts';
import { storageContract } from './storage-contract.ts';

storageContract(() => openStore(createProject({}).path('store')));
