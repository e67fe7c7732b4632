import { subscribe } from 'node:diagnostics_channel';

export class LeakhoundHttpOutcomes {
  #succeeded = 0;
  #failed = 0;
  #last = '';

  constructor() {
    const answered = (message: unknown): void => {
      const { statusCode = 0 } = (message as { response: { statusCode?: number } }).response;
      if (statusCode < 400) this.#succeeded++;
      else this.#fail(`status ${statusCode}`);
    };
    const broke = (message: unknown): void =>
      this.#fail((message as { error?: { code?: string } }).error?.code ?? 'an error');
    for (const name of ['http.server.response.finish', 'http.client.response.finish', 'undici:request:headers'])
      subscribe(name, answered);
    for (const name of ['http.client.request.error', 'undici:request:error']) subscribe(name, broke);
  }

  #fail(how: string): void {
    this.#failed++;
    this.#last = how;
  }

  reset(): void {
    this.#succeeded = this.#failed = 0;
  }

  /** Describes the last failure if more than one exchange failed and none succeeded. */
  allFailed(): string | undefined {
    return this.#succeeded === 0 && this.#failed > 1 ? this.#last : undefined;
  }
}
