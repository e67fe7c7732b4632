import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { leaksOfRounds, ROUNDS } from '../support/rounds.js';

// Each Image takes a strong reference to itself, and nothing releases it.
const ADDON = `#include <stddef.h>
int napi_define_class(void*, const char*, size_t, void* (*)(void*, void*), void*, size_t, void*, void**);
int napi_get_cb_info(void*, void*, size_t*, void**, void**, void**);
int napi_create_reference(void*, void*, unsigned, void**);
int napi_set_named_property(void*, void*, const char*, void*);
static void* construct(void* env, void* info) {
  void *self, *reference;
  napi_get_cb_info(env, info, 0, 0, &self, 0);
  napi_create_reference(env, self, 1, &reference);
  return self;
}
void* napi_register_module_v1(void* env, void* exports) {
  void* image;
  napi_define_class(env, "Image", 5, construct, 0, 0, 0, &image);
  napi_set_named_property(env, exports, "Image", image);
  return exports;
}`;

test.runIf(process.platform === 'linux')('a native holder is named by its class and its addon', async () => {
  const folder = 'node_modules/paint-linux-x64-gnu';
  const cwd = tempProject({
    'rounds.js': ROUNDS,
    [`${folder}/paint.c`]: ADDON,
    'main.cjs': `const { Image } = require('./${folder}/paint.node'); globalThis.work = () => void new Image();`,
  });
  execFileSync('cc', ['-shared', '-fPIC', '-o', `${folder}/paint.node`, `${folder}/paint.c`], { cwd });
  expect(await leaksOfRounds(cwd, './main.cjs')).toMatchObject([
    {
      title: 'Image',
      holders: [{ text: expect.stringContaining('native handle (Image of paint)') }],
      hint: expect.stringContaining('newer release of the addon'),
    },
  ]);
});
