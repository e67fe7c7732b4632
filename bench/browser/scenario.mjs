export default {
  browser: { url: process.env.APP_URL },
  async run(page) {
    await page.click('#open');
    await page.locator('#view').waitFor();
    await page.click('#close');
    await page.locator('#view').waitFor({ state: 'detached' });
  },
};
