module.exports=[11214,a=>{"use strict";class b{constructor(a){this.id=a}}let c=new Map;class d{}let e=[];globalThis.work=a=>{var f;return[(f=new d,void e.push(function(){return f instanceof d})),(c.has(a)||c.set(a,new b(a)),c.get(a)instanceof b),e]},a.s([],11214)}];

//# sourceMappingURL=src_main_1tyivund5t4r3.js.map