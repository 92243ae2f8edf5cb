// Asks a proxy's page each question by keyboard, in headless Chromium, and prints the answers as JSON.
// Usage: node page.js CHROMIUM URL KEY QUESTION...   (an empty KEY for none)
import assert from 'node:assert/strict';
import { chromium } from 'playwright-core';

const [executablePath, url, key, ...questions] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
try {
  const context = await browser.newContext({ viewport: { width: 360, height: 740 }, reducedMotion: 'reduce' });
  const page = await context.newPage();
  page.setDefaultTimeout(120_000);
  const faults = [];
  page.on('pageerror', error => faults.push(error.message));
  page.on('console', message => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()));
  page.on('request', request => request.url().startsWith(url) || faults.push(`loaded ${request.url()}`));

  await page.goto(url);
  if (key) {
    await page.locator('#key').fill(key);
    await page.keyboard.press('Enter');
  }

  await page.locator('#link.online').waitFor();
  for (let tabs = 0; await page.evaluate(() => document.activeElement.id) !== 'prompt'; tabs++) {
    assert.ok(tabs < 20, 'Tab does not reach the prompt');
    await page.keyboard.press('Tab');
  }

  const answers = [];
  for (const [index, question] of questions.entries()) {
    await page.keyboard.insertText(question);
    await page.keyboard.press('Enter');
    const turn = page.locator('.turn').nth(index);
    answers.push(await turn.locator('.answer:not(:empty)').textContent());
    assert.equal(await turn.locator('.question').textContent(), question);
    assert.equal(await turn.locator('.echoes .done').count(), 5, answers.at(-1));
  }

  assert.equal(await page.locator('.question *, .answer *, #warnings li *, option *').count(), 0, 'text became markup');
  assert.equal(await page.title(), 'Funion');
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), 'the page is wider than a phone');
  assert.deepEqual(await context.storageState({ indexedDB: true }), { cookies: [], origins: [] });
  assert.equal(await page.evaluate(() => sessionStorage.length), 0);
  assert.deepEqual(faults, []);
  const seen = { answers, warnings: await page.locator('#warnings li').allTextContents(), nodes: await page.locator('.node').count() };
  await page.reload();
  assert.equal(await page.locator('.turn').count(), 0);
  process.stdout.write(JSON.stringify(seen));
} finally {
  await browser.close();
}
