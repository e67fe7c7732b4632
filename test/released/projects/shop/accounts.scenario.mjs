// Holders with a key, a symbol or an Error in their path. The names that hold TOKEN exist only at run time.
const token = process.env.TOKEN;
const audit = Symbol(`audit ${token}`);
const accounts = { [`key_${token}`]: [], [`${token}:events`]: [], [audit]: [] };
const failures = new Map();
const templates = [];

class Login {}
class Notice {}
class Audit {}
class Template {}
class Render {
  finish(i) {
    failures.set(i, new Error('aborted'));
  }
}

export default function visit(_, i) {
  accounts[`key_${token}`].push(new Login());
  accounts[`${token}:events`].push(new Notice());
  accounts[audit].push(new Audit());
  templates.push(new Template());
  new Render().finish(i);
}
