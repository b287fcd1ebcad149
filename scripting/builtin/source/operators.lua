-- Companies whose bots all serve AI, so that one under a new name is known too. A company that also
-- runs a search engine or previews links has no names or domains here.

---@class Operator
---@field purposes? string Those of its bots. These three are separated by blanks.
---@field names? string How its bots' names begin.
---@field domains? string In a user agent's address, or in Signature-Agent.
---@field signers? table<string, string> The crawler in the built-in list that signs as each domain.

---@type table<string, Operator>
return {
  ["OpenAI"] = {
    purposes = "training search user agent", names = "OpenAI ChatGPT", domains = "openai.com chatgpt.com",
    signers = { ["chatgpt.com"] = "ChatGPT Agent" },
  },
  ["Anthropic"] = { purposes = "training search user agent", names = "Anthropic Claude", domains = "anthropic.com claude.ai claude.com" },
  ["Perplexity"] = { purposes = "search user agent", names = "Perplexity", domains = "perplexity.ai perplexity.com" },
  ["Mistral AI"] = { purposes = "training search user", names = "Mistral MistralAI", domains = "mistral.ai" },
  ["xAI"] = { purposes = "training search user agent", names = "xAI Grok", domains = "x.ai grok.com" },
  ["DeepSeek"] = { purposes = "training search user", names = "DeepSeek", domains = "deepseek.com" },
  ["Moonshot AI"] = { purposes = "training search user", names = "Kimi MoonshotAI", domains = "moonshot.ai moonshot.cn kimi.com" },
  ["Zhipu AI"] = { purposes = "training search user", names = "Zhipu ChatGLM", domains = "zhipuai.cn chatglm.cn z.ai" },
  ["Qwen"] = { purposes = "training search user", names = "Qwen Tongyi", domains = "qwen.ai tongyi.aliyun.com" },
  ["Doubao"] = { purposes = "training search user", names = "Doubao", domains = "doubao.com" },
  ["MiniMax"] = { purposes = "training agent", domains = "minimax.io minimaxi.com" },
  ["Cohere"] = { purposes = "training user", names = "Cohere", domains = "cohere.com cohere.ai" },
  ["Allen Institute for AI"] = { purposes = "training user", names = "AI2" }, -- Semantic Scholar shares its domain.
  ["Common Crawl"] = { purposes = "training", names = "CommonCrawl", domains = "commoncrawl.org" },
  ["LAION"] = { purposes = "training", names = "LAION", domains = "laion.ai" },

  -- Search for models
  ["Exa"] = { purposes = "search", domains = "exa.ai" },
  ["Tavily"] = { purposes = "search", names = "Tavily", domains = "tavily.com" },
  ["Linkup"] = { purposes = "search", domains = "linkup.so" },
  ["Parallel"] = { purposes = "search user", domains = "parallel.ai" },
  ["Phind"] = { purposes = "search", names = "Phind", domains = "phind.com" },
  ["iAsk"] = { purposes = "search", names = "iAsk", domains = "iask.ai" },

  -- Pages turned into text for models
  ["Firecrawl"] = { purposes = "scraping", names = "Firecrawl", domains = "firecrawl.dev" },
  ["Jina AI"] = { purposes = "scraping user", names = "JinaAI", domains = "jina.ai" },
  ["Diffbot"] = { purposes = "scraping", domains = "diffbot.com" },
  ["Apify"] = { purposes = "scraping", names = "Apify", domains = "apify.com" },
  ["Webz.io"] = { purposes = "scraping training", names = "Webzio", domains = "webz.io omgili.com" },

  -- Agents, and the hosted browsers that they drive
  ["Manus"] = { purposes = "agent", names = "Manus", domains = "manus.im manus.ai", signers = { ["manus.im"] = "Manus-User" } },
  ["Cognition"] = { purposes = "agent", domains = "devin.ai cognition.ai" },
  ["Genspark"] = { purposes = "agent search", names = "Genspark", domains = "genspark.ai" },
  ["Browserbase"] = { purposes = "agent", names = "Browserbase", domains = "browserbase.com" },
  ["Anchor Browser"] = { purposes = "agent", domains = "anchorbrowser.io" },
  ["Kernel"] = { purposes = "agent", domains = "kernel.sh" },

  -- Only these signers of theirs are known to serve AI
  ["Google"] = { signers = { ["agent.bot.goog"] = "Google-Agent" } },
  ["DuckDuckGo"] = { signers = { ["assistbot.duckduckgo.com"] = "DuckAssistBot" } },
  ["You.com"] = { signers = { ["you.com"] = "YouBot" } },
}
