// Opens numbered pages, and gives a challenge the time to pass by itself. It clicks nothing.
const [executablePath, prefix, count, manner] = process.argv.slice(2);

// It gives up after so many challenges in a row that wait for a click.
const maxFailures = 20;

let puppeteer = require("puppeteer-core");
if (manner !== "plain") {
  puppeteer = require("puppeteer-extra").addExtra(puppeteer);
  puppeteer.use(require("puppeteer-extra-plugin-stealth")());
}

async function open(page, url) {
  const response = await page.goto(url);
  if (response.ok()) return true;
  const waitsForClick = () => document.readyState === "complete" && document.forms[0] && !document.documentElement.className;
  await page.waitForFunction(`document.title.startsWith("Page") || (${waitsForClick})()`);
  return (await page.title()).startsWith("Page");
}

async function main() {
  const browser = await puppeteer.launch({ executablePath, acceptInsecureCerts: true, args: ["--no-sandbox"], timeout: 120000 });
  const page = await browser.newPage();
  page.setDefaultTimeout(120000);
  let failures = 0;
  for (let n = 0; n < count && failures < maxFailures; n++) {
    failures = (await open(page, prefix + n)) ? 0 : failures + 1;
    if (manner === "forgetful" && n % 50 === 49) await browser.deleteCookie(...(await browser.cookies()));
  }
  await browser.close();
}

main();
