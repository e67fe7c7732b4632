// A different template compiled each time, which fills V8's cache of evaluated code.
import Handlebars from 'handlebars';

export default (_, i) => Handlebars.compile(`<p>{{name}} ${i}</p>`)({ name: 'order' });
