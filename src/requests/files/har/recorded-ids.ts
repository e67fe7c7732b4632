import { isFixedName, isIdName } from '../names.js';
import { HEX_ID, UUID, varying } from '../placeholders.js';

const NUMBER_OR_PREFIXED = /^(?:\d{1,19}|(?!v\d)[a-z]{1,12}[_-]?\d{1,19})$/i;
/** These words have the shape of a prefixed id. */
const WORD_WITH_DIGITS = /^(?:oauth[12]|s3|ec2|md5|sha\d+|base\d+|utf-?8|ipv[46]|mp[34]|h26\d|x509|auth0|web3|saml2)$/i;

const hasIdShape = (value: string): boolean =>
  UUID.test(value) ||
  (HEX_ID.test(value) && value.length <= 32) ||
  (NUMBER_OR_PREFIXED.test(value) && !WORD_WITH_DIGITS.test(value));

/** Turns the ids of a recorded request into placeholders. `secrets` has the values of its cookies and tokens. */
export class RecordedIds {
  constructor(private readonly secrets: Set<string>) {}

  inPath(path: string): string {
    const segments = path.split('/');
    const varied = segments.map((segment, at) => {
      const before = segments[at - 1] ?? '';
      const [, stem, extension] = /^([^.]*)(\.[a-z]+|)$/i.exec(segment) ?? ['', '', ''];
      const isVersion = (at === 1 || before === 'api') && /^\d$/.test(stem) && at < segments.length - 1;
      const isFixed = isVersion || isFixedName(before) || /^(?:verify|reset|confirm)/.test(before);
      return !isFixed && hasIdShape(stem) && !this.secrets.has(stem) ? varying(stem) + extension : segment;
    });
    return varied.join('/');
  }

  /** Takes a query or the body of a form. */
  inFields(text: string): string {
    return text
      .replace(/[{}]/g, encodeURIComponent)
      .replace(/(?<=^|[?&])([^=&?]*)=([^&]*)/g, (_, name: string, value: string) => {
        return `${name}=${this.named(name.replace(/%5[BD]/gi, ' '), value)}`;
      });
  }

  /** Works on the text, so that large numbers and the layout stay as they were recorded. */
  inJson(text: string): string {
    const outerKeys: string[] = [];
    let key = '';
    return text.replace(
      /"([^"\\]*(?:\\.[^"\\]*)*)"(\s*:)?|-?\d[\d.eE+-]*|[{}]/g,
      (token, string?: string, colon?: string) => {
        if (token === '{') outerKeys.push(key);
        else if (token === '}') key = outerKeys.pop() ?? '';
        else if (string === undefined) return this.named(key, token);
        else if (colon) key = string;
        // The escape keeps recorded text that looks like a placeholder from being replaced.
        else return `"${this.named(key, string.replace(/\{(?=i\}|id=|\{)/g, '\\u007b'))}"`;
        return token;
      },
    );
  }

  private named(name: string, value: string): string {
    if (this.secrets.has(value) || /^(?:key|client_?id|session_?id|state|code)$/i.test(name)) return value;
    const isId = isIdName(name) ? hasIdShape(value) : UUID.test(value) && !isFixedName(name);
    return isId ? varying(value) : value;
  }
}
