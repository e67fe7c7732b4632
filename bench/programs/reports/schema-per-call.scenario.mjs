// Ajv 8 compiles and keeps each schema object, though it has seen an equal one. Expect: _cache
// https://github.com/ajv-validator/ajv/issues/2557
import Ajv from 'ajv';

const leaky = process.env.VARIANT !== 'fixed';

const validator = new Ajv();
const quantity = { type: 'integer', minimum: 0 };

export default (_, i) => validator.validate(leaky ? { ...quantity } : quantity, i);
