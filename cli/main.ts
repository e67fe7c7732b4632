import yargs from 'yargs';

/** Runs one command and resolves to its exit code. */
export async function main(args: string[]): Promise<number> {
  await yargs(args).scriptName('leakhound').strict().demandCommand(1).parseAsync();
  return 0;
}
