// A gRPC client for each health check, never closed. Expect: entityMaps
// https://github.com/grpc/grpc-node/issues/2893
import grpc from '@grpc/grpc-js';

const leaky = process.env.VARIANT !== 'fixed';

const same = (bytes) => bytes;
const CHECK = '/Health/Check';

export default {
  async setup() {
    const server = new grpc.Server();
    server.register(CHECK, (call, reply) => reply(null, call.request), same, same, 'unary');
    const port = await new Promise((resolve, reject) =>
      server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, bound) =>
        error ? reject(error) : resolve(bound),
      ),
    );
    return { server, address: `127.0.0.1:${port}` };
  },
  async run({ address }) {
    const client = new grpc.Client(address, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
    await new Promise((resolve, reject) =>
      client.makeUnaryRequest(CHECK, same, same, Buffer.from('up?'), (error) => (error ? reject(error) : resolve())),
    );
    if (!leaky) client.close();
  },
  teardown: ({ server }) => server.forceShutdown(),
};
