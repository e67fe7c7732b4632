import type { Frame } from '../portable/frame.js';
import type { Snapshot } from '../snapshot/parse-snapshot.js';

interface Call {
  functionIndex: number;
  caller: Call | undefined;
}

/** The stacks that V8 records while it tracks allocations. A frame gives where its function starts, not the call. */
export class AllocationStacks {
  readonly #calls = new Map<unknown, Call>();

  constructor(private readonly snapshot: Snapshot) {
    const fields = snapshot.header.traceNodeFields;
    const [idAt, functionAt, childrenAt] = ['id', 'function_info_index', 'children'].map((f) => fields.indexOf(f));
    if (childrenAt < 0) return;
    const pending: [unknown, Call | undefined][] = [[snapshot.traceTree, undefined]];
    for (const [rows, caller] of pending) {
      if (!Array.isArray(rows)) continue;
      for (let at = 0; at < rows.length; at += fields.length) {
        const call = { functionIndex: Number(rows[at + functionAt]), caller };
        this.#calls.set(rows[at + idAt], call);
        pending.push([rows[at + childrenAt], call]);
      }
    }
  }

  /** Returns the frames, innermost first. */
  get(traceNodeId: number): Frame[] | undefined {
    const frames: Frame[] = [];
    // The call with no caller is the root of the tree, not a function.
    for (let call = this.#calls.get(traceNodeId); call?.caller; call = call.caller) {
      frames.push(this.#frame(call.functionIndex));
    }
    return frames.length > 0 ? frames : undefined;
  }

  #frame(functionIndex: number): Frame {
    const { header, traceFunctions, strings } = this.snapshot;
    const fields = header.traceFunctionFields;
    const number = (field: string): number => {
      const at = functionIndex * fields.length + fields.indexOf(field);
      const value: unknown = Array.isArray(traceFunctions) ? traceFunctions[at] : undefined;
      return typeof value === 'number' && Number.isInteger(value) && value >= 0 ? value : 0;
    };
    const text = (field: string): string => (number(field) < strings.count ? strings.decode(number(field)) : '');
    // Unlike the snapshot's locations, these lines and columns already count from 1.
    return { name: text('name'), file: text('script_name'), line: number('line'), column: number('column') };
  }
}
