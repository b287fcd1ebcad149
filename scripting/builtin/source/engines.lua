-- The search engines that DNS can vouch for.

---@type table<string, string> The domains of each search engine's hosts, by the name in its user agent.
local domains = {
  ["Googlebot"] = "googlebot.com google.com",
  ["AdsBot-Google"] = "googlebot.com google.com",
  ["Google-InspectionTool"] = "googlebot.com google.com",
  ["bingbot"] = "search.msn.com",
  ["Applebot"] = "applebot.apple.com",
  ["YandexBot"] = "yandex.ru yandex.net yandex.com",
  ["Baiduspider"] = "baidu.com baidu.jp",
  ["Yahoo! Slurp"] = "yahoo.net",
}

---@type table<string, string> Their other crawlers, such as GoogleOther, come from the same addresses.
local kin = {
  google = "Googlebot",
  bingpreview = "bingbot", bingvideopreview = "bingbot", microsoftpreview = "bingbot", adidxbot = "bingbot", msnbot = "bingbot",
  applebot = "Applebot",
  yandex = "YandexBot",
  baidu = "Baiduspider",
  yahoo = "Yahoo! Slurp",
}

-- "like Googlebot" asks for the same pages, and claims nothing.
local likeness = iocaine.matcher.Patterns("like Googlebot", "like bingbot")

return { domains = domains, kin = kin, likeness = likeness }
