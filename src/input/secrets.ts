// An address may carry a password or a token, and reports and logs are read by more people than the command line.

const ADDRESS = /\b[a-z][\w+.-]{0,20}:\/\/\S+/gi;
/** Matches what follows an address in a sentence or a stack trace: a line and column, or punctuation. */
const AFTER_ADDRESS = /(?::\d+){0,2}[)\]"'`.,:;]{0,4}$/;
/** Matches a login or a query, with or without a scheme. */
const HAS_SECRET = /:\S*@|\?.*=/;
const SECRET_NAME = String.raw`[\w-]*(?:pass|pwd|secret|token|key|auth|credential|cookie)[\w-]*`;
const SECRET_VALUE = new RegExp(
  String.raw`(${SECRET_NAME}=|(?<!\S)-${SECRET_NAME} (?!-)|${SECRET_NAME}: (?:(?:Bearer|Basic) )?)(?:"[^"]*"|'[^']*'|\S+)`,
  'gi',
);

/** Removes the login, query and fragment from an address, which may be malformed. */
export function withoutSecrets(address: string): string {
  // A password with a slash or a question mark makes the address malformed, so such an address needs a wider match.
  const login =
    URL.canParse(address) && address.includes('://') ? /(?<=\/\/)[^/?#]*@/ : /(?<=\/\/).*@|^(?!.*\/\/.*@).*@/s;
  return address.replace(login, '').replace(/[?#].*/s, '');
}

/** Removes the login, query and fragment from every address in the text. */
export function maskAddresses(text: string): string {
  return text.replace(ADDRESS, (found) => {
    const after = AFTER_ADDRESS.exec(found)?.[0] ?? '';
    return withoutSecrets(found.slice(0, found.length - after.length)) + after;
  });
}

/** A copy of plain data, with `maskAddresses` applied to each of its strings. */
export function maskAddressesIn<Data>(data: Data): Data {
  if (typeof data === 'string') return maskAddresses(data) as Data;
  if (Array.isArray(data)) return data.map(maskAddressesIn) as Data;
  if (!data || Object.getPrototypeOf(data) !== Object.prototype) return data;
  return Object.fromEntries(Object.entries(data).map(([key, value]) => [key, maskAddressesIn(value)])) as Data;
}

/** Masks the addresses in a message that may quote these arguments, even an address that lacks its scheme. */
export function maskArguments(message: string, args: readonly string[]): string {
  const quoted = args.map((arg) => arg.replace(/^--?[\w-]+=/, '')).filter((arg) => HAS_SECRET.test(arg));
  return maskAddresses(quoted.reduce((text, arg) => text.replaceAll(arg, () => withoutSecrets(arg)), message));
}

/** Masks addresses, and the value of each option, variable and header whose name suggests a secret. */
export function maskCommandLine(command: readonly string[]): string {
  return maskAddresses(command.join(' ')).replace(SECRET_VALUE, '$1***');
}
