// Each address that hls-parser 0.10.0 returns is a slice of the whole playlist. Expect: played
// https://github.com/kuu/hls-parser/pull/96
import hls from 'hls-parser';

const leaky = process.env.VARIANT !== 'fixed';

const played = [];

export default (_, i) => {
  const entries = Array.from({ length: 40 }, (_, n) => `#EXTINF:4,\nchannel-one/part-${i + n}.ts`);
  const { segments } = hls.parse(['#EXTM3U', '#EXT-X-TARGETDURATION:4', ...entries].join('\n'));
  played.push(segments[0].uri);
  // The fixed release only makes each entry smaller, so the clean variant caps the list.
  if (!leaky && played.length > 100) played.shift();
};
