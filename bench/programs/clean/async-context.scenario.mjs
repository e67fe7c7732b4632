// A store and a short deadline for each request.
import { AsyncLocalStorage } from 'node:async_hooks';

const storage = new AsyncLocalStorage();

export default (_, i) =>
  storage.run({ request: i }, async () => {
    await null;
    return AbortSignal.timeout(200).aborted;
  });
