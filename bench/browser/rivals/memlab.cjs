module.exports = {
  url: () => process.env.APP_URL,
  async action(page) {
    await page.click('#open');
    await page.waitForFunction(() => document.getElementById('view') !== null);
  },
  async back(page) {
    await page.click('#close');
    await page.waitForFunction(() => document.getElementById('view') === null);
  },
};
