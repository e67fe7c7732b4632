// Markdown, with many regular expressions to compile.
import { marked } from 'marked';

export default (_, i) => marked.parse(`# Note ${i}\n\n* one **${i}**\n* [two](/page/${i})\n\n\`code\``);
