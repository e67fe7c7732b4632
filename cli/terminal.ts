import picocolors from 'picocolors';
import { errorCode, errorMessage, InputError } from '../src/portable/errors.js';
import { printable, printableLines } from '../src/report/printable.js';
import { now } from '../src/runtime/event-loop.js';
import { writeInStep } from '../src/runtime/transport/blocking-output.js';

type LiveLine = ReturnType<typeof import('log-update').createLogUpdate>;

const REDRAW_MS = 80;
const BAR_WIDTH = 20;
/** These errors mean that the reader has gone. A Node parent's pipe is a socket, reset if closed with data unread. */
const READER_GONE = ['EPIPE', 'ECONNRESET', 'ENOTCONN', 'EOF', 'ERR_STREAM_DESTROYED'];
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';

/** A flag wins, then NO_COLOR, then FORCE_COLOR. Unlike picocolors' own guess, a pipe in CI gets no colour. */
export function wantsColor(stream: NodeJS.WriteStream, flag?: boolean): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (flag !== undefined) return flag;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return stream.isTTY === true && TERM !== 'dumb';
}

/** Resolves once the text has left the process. A reader that has gone (`| head`) is not an error. */
export function writeStdout(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (!error || READER_GONE.includes(errorCode(error) ?? '')) resolve();
      else reject(new InputError('CANNOT_WRITE', `Cannot write to standard output: ${errorMessage(error)}`));
    });
  });
}

/** Everything that goes to stderr: messages, and a progress line that makes way for them. */
export class Terminal {
  readonly #colors: ReturnType<typeof picocolors.createColors>;
  readonly #line: LiveLine | undefined;
  #status: { text: string; fraction?: number } | undefined;
  #ticker: NodeJS.Timeout | undefined;
  #drawnAt = Number.NEGATIVE_INFINITY;
  /** Relayed output stopped in the middle of a line, which a redraw would erase. */
  #midLine = false;

  /** `verbosity` is -1 for `--quiet`, 1 for `-v` and 2 for `-vv`. */
  static async open(verbosity: number, color?: boolean): Promise<Terminal> {
    // What a scenario prints is passed on, and must not accumulate in this process's buffers.
    writeInStep(process.stderr);
    const { isTTY, columns } = process.stderr;
    const live = isTTY && columns !== 0 && verbosity >= 0 && process.env.TERM !== 'dumb';
    // Hiding the cursor would make the library install signal handlers to restore it.
    const line = live ? (await import('log-update')).createLogUpdate(process.stderr, { showCursor: true }) : undefined;
    return new Terminal(verbosity, color, line);
  }

  private constructor(
    readonly verbosity: number,
    color: boolean | undefined,
    line: LiveLine | undefined,
  ) {
    this.#colors = picocolors.createColors(wantsColor(process.stderr, color));
    this.#line = line;
  }

  /** Whether `progress` draws anything. */
  get isLive(): boolean {
    return this.#line !== undefined;
  }

  /** Shows what is going on, with a bar when `fraction` (0 to 1) is known. Cheap to call often; silent in a pipe. */
  progress(text: string, fraction?: number): void {
    if (!this.#line) return;
    // A new phase is drawn at once, since the work that it announces may block the event loop.
    const phase = (status = '') => status.replace(/[\d.,]+/g, '');
    const changed = phase(text) !== phase(this.#status?.text);
    this.#status = { text, fraction };
    this.#ticker ??= setInterval(() => this.#draw(), REDRAW_MS).unref();
    if (changed || now() - this.#drawnAt >= REDRAW_MS) this.#draw();
  }

  clearProgress(): void {
    clearInterval(this.#ticker);
    this.#ticker = this.#status = undefined;
    this.#line?.clear();
  }

  /** Passes on the measured program's own output as it is. */
  relay(chunk: string | Uint8Array): void {
    if (chunk.length === 0) return;
    this.#line?.clear();
    process.stderr.write(chunk);
    this.#midLine = chunk.at(-1) !== '\n' && chunk.at(-1) !== 0x0a;
  }

  /** Shown unless `--quiet`. */
  info(message: string): void {
    if (this.verbosity >= 0) this.#print('', message);
  }

  /** Shown with `-v`. */
  debug(message: string): void {
    if (this.verbosity > 0) this.#print('', message);
  }

  /** Always shown. */
  warn(message: string): void {
    this.#print(this.#colors.yellow('warning: '), message);
  }

  #print(prefix: string, message: string): void {
    this.relay(`${this.#midLine ? '\n' : ''}${prefix}${printableLines(message).join('\n')}\n`);
  }

  #draw(): void {
    if (!this.#status || this.#midLine) return;
    this.#drawnAt = now();
    const { cyan, dim } = this.#colors;
    const { text, fraction } = this.#status;
    let counter = cyan(SPINNER[Math.floor(this.#drawnAt / REDRAW_MS) % SPINNER.length]);
    let room = process.stderr.columns - 3;
    if (fraction !== undefined && Number.isFinite(fraction)) {
      const share = Math.min(1, Math.max(0, fraction));
      const filled = Math.round(share * BAR_WIDTH);
      const percent = `${Math.floor(share * 100)}%`.padStart(4);
      counter = `${cyan('█'.repeat(filled))}${dim('░'.repeat(BAR_WIDTH - filled))} ${percent}`;
      room -= BAR_WIDTH + percent.length;
    }
    // A long line loses its start, a path, which matters less than the phase at its end.
    const line = printable(text);
    this.#line?.(`${counter} ${line.length > room ? `…${line.slice(1 - Math.max(10, room))}` : line}`);
  }
}
