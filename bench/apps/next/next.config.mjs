export default { experimental: { serverSourceMaps: true, agentUpgrade: false } };
