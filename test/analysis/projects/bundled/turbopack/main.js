// Stands in for Turbopack's runtime. The chunk lists a module's id and its factory.
const [, factory] = require('./server/chunks/src_main_1tyivund5t4r3.js');
factory({ s() {} });
