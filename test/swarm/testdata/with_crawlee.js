// Follows every link from a URL.
const { CheerioCrawler } = require("@crawlee/cheerio");

new CheerioCrawler({
  maxRequestsPerCrawl: 1000,
  // Otherwise it slows down on a busy machine.
  minConcurrency: 4,
  requestHandler: ({ enqueueLinks }) => enqueueLinks(),
}).run([process.argv[2]]);
