import type net from 'node:net';
import type { HttpServer } from '../../subjects/program/protocol.js';

/** Returns undefined unless the server is listening and speaks HTTP/1. It loads neither `http` nor `tls` to tell. */
export function addressOf(server: net.Server | undefined): HttpServer | undefined {
  const address = server && 'headersTimeout' in server ? server.address() : undefined;
  if (!server || !address) return undefined;
  const protocol = 'setSecureContext' in server ? 'https:' : 'http:';
  if (typeof address === 'string') return { protocol, socketPath: address };
  const loopback: Record<string, string> = {
    '0.0.0.0': '127.0.0.1',
    // A container often has no IPv6 loopback, and a server on `::` takes IPv4 too unless it was told not to.
    '::': '127.0.0.1',
  };
  return { protocol, hostname: loopback[address.address] ?? address.address, port: address.port };
}
