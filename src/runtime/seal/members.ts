import fs from 'node:fs';
import path from 'node:path';

const { existsSync, writeFileSync } = fs;

/**
 * - `process`: a process that is sealed, by its id.
 * - `listener`: a port or a path on which such a process listens.
 * - `caller`: the local port or target path of a connection opened by such a process or by leakhound's load.
 * - `output`: the file or pipe that leakhound's own messages go to.
 */
type Role = 'process' | 'listener' | 'caller' | 'output';

/**
 * The list of who is inside a seal. Members may keep talking to each other. The list is a folder of empty files,
 * because every thread and process has to read it synchronously, in the middle of a call.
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
