class n{constructor(n){this.id=n}}const s=new Map;function t(t){return s.has(t)||s.set(t,new n(t)),s.get(t)instanceof n}class o{}const c=[];globalThis.work=n=>{return[(s=new o,void c.push(function(){return s instanceof o})),t(n),c];var s};
//# sourceMappingURL=main.js.map
