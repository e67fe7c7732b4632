// A request with no recorded answer gets an empty one. That is harmless unless the page reads it.
import { INVENTED_HEADER } from '../../subjects/browser/seal/seal-script.js';
import { hold, prototypeOf, replace } from './patch.js';

function noteRead(request: string | null): void {
  if (request) hold(request, true);
}

function beforeReads<Self>(prototype: object | undefined, name: string, see: (self: Self) => void): void {
  const real = prototype && Object.getOwnPropertyDescriptor(prototype, name);
  if (!real) return;
  Object.defineProperty(prototype, name, {
    get(this: Self): unknown {
      see(this);
      return real.get?.call(this);
    },
  });
}

export function watchInventedAnswers(): void {
  const seeResponse = (response: Response): void => noteRead(response.headers.get(INVENTED_HEADER));
  for (const name of ['json', 'text', 'arrayBuffer', 'blob', 'bytes', 'formData']) {
    replace<Response>(prototypeOf('Response'), name, (read, args, response) => {
      seeResponse(response);
      return read(...args);
    });
  }
  beforeReads(prototypeOf('Response'), 'body', seeResponse);
  for (const name of ['response', 'responseText', 'responseXML']) {
    beforeReads<XMLHttpRequest>(prototypeOf('XMLHttpRequest'), name, (request) => {
      // Asking for a header that is not there can log an error.
      if (request.getAllResponseHeaders().includes(INVENTED_HEADER))
        noteRead(request.getResponseHeader(INVENTED_HEADER));
    });
  }
}
