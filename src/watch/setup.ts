// `node --import leakhound/watch/setup server.js`, or `--require`. Its options come from the environment.
import { watch } from './index.js';

watch();
