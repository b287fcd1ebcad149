// Opens numbered pages, and gives a challenge the time to pass by itself. It clicks nothing.
const [executablePath, prefix, count, manner] = process.argv.slice(2);

let puppeteer = require("puppeteer-core");
if (manner !== "plain") {
  puppeteer = require("puppeteer-extra").addExtra(puppeteer);
  puppeteer.use(require("puppeteer-extra-plugin-stealth")());
}

async function open(page, url) {
  const response = await page.goto(url);
  if (response.ok()) return;
  const waitsForClick = () => document.readyState === "complete" && document.forms[0] && !document.documentElement.className;
  await page.waitForFunction(`document.title.startsWith("Page") || (${waitsForClick})()`);
}

async function main() {
  const browser = await puppeteer.launch({ executablePath, acceptInsecureCerts: true, args: ["--no-sandbox"], timeout: 120000 });
  const page = await browser.newPage();
  page.setDefaultTimeout(120000);
  for (let n = 0; n < count; n++) {
    await open(page, prefix + n);
    if (manner === "forgetful" && n % 80 === 79) await browser.deleteCookie(...(await browser.cookies()));
  }
  await browser.close();
}

main();
