import { InputError } from '../../portable/errors.js';
import { Acceptance, requestedUpdate } from '../../project/acceptance.js';
import { assertWritable } from '../../project/atomic-write.js';
import type { Settings } from '../../project/config.js';
import { loadSettings } from '../../project/load-config.js';
import { EXTENSIONS, formatOfFile } from '../../report/formats.js';

export function loadTestSettings(): Settings {
  const settings = loadSettings();
  const asked = process.env.LEAKHOUND_REPORT_ONLY;
  return asked ? { ...settings, reportOnly: !/^(0|false)$/i.test(asked) } : settings;
}

/** Throws early on a bad baseline or output file, which would otherwise fail only when the run ends. */
export function checkFiles(settings: Settings): void {
  new Acceptance(settings, requestedUpdate() !== undefined);
  for (const file of settings.output ?? []) {
    if (!formatOfFile(file)) {
      const known = Object.keys(EXTENSIONS).join(' ');
      throw new InputError('BAD_OUTPUT', `Cannot tell the format of "${file}". End its name in one of ${known}.`);
    }
    assertWritable(file);
  }
}
