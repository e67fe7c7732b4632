import fs from 'node:fs';
import path from 'node:path';

const { existsSync, writeFileSync } = fs;

/**
 * - `process`: a process that is sealed, by its id.
 * - `listener`: a port or a path on which such a process listens.
 * - `caller`: the local port of a connection that it or leakhound's load has opened, or the path that it has connected to.
 * - `output`: the file or pipe that leakhound's own messages go to.
 */
type Role = 'process' | 'listener' | 'caller' | 'output';

/**
 * Who is inside a seal. Its members may go on talking to each other. The list is a folder of empty files, because every
 * thread and process has to read it at once, in the middle of a call.
 */
export class LeakhoundMembers {
  constructor(private readonly folder: string) {}

  add(role: Role, name: string | number): void {
    writeFileSync(this.#file(role, name), '');
  }

  has(role: Role, name: string | number | undefined): boolean {
    return name !== undefined && existsSync(this.#file(role, name));
  }

  #file(role: Role, name: string | number): string {
    return path.join(this.folder, `${role}-${Buffer.from(String(name)).toString('hex').slice(-200)}`);
  }
}
