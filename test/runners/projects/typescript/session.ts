import { track } from 'leakhound';

const sessions = new Set<Session>();

@track({ label: 'web' })
export class Session {
  constructor(readonly user: string) {
    sessions.add(this);
  }

  close(forget: boolean): void {
    if (forget) sessions.delete(this);
  }
}

export function logIn(user: string): Session {
  return new Session(user);
}
