// Keys, ciphers and signatures, whose state is OpenSSL's.
import crypto from 'node:crypto';

export default (_, i) => {
  const message = Buffer.from(`transfer ${i}`);
  const cipher = crypto.createCipheriv('aes-256-gcm', crypto.randomBytes(32), crypto.randomBytes(12));
  const digest = crypto.createHash('sha256').update(cipher.update(message)).update(cipher.final()).digest();
  const { privateKey, publicKey } = crypto.generateKeyPairSync('ed25519');
  if (!crypto.verify(null, digest, publicKey, crypto.sign(null, digest, privateKey))) throw new Error('bad signature');
};
