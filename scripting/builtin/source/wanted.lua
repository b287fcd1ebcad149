-- Visitors that are no browsers, and that a site depends on.

local settings, engines = require("settings"), require("engines")

local names = {
  -- Search engines that DNS does not vouch for, archives
  "DuckDuckBot", "Qwantbot", "MojeekBot", "SeznamBot", "Kagibot", "search.marginalia.nu", "archive.org_bot", "ArchiveBot",
  -- Version control, packages, containers
  "git", "git-lfs", "JGit", "go-git", "libgit2", "Mercurial", "SVN", "APT-HTTP", "libdnf", "pacman", "apk-tools", "Homebrew", "Nix",
  "pip", "uv", "npm", "yarn", "pnpm", "cargo", "Composer", "Bundler", "RubyGems", "Apache-Maven", "Gradle", "NuGet", "Helm",
  "docker", "containerd", "containers", "buildkit", "go-containerregistry", "RenovateBot",
  -- The fediverse, and previews of links
  "Mastodon", "Pleroma", "Akkoma", "Misskey", "Sharkey", "GoToSocial", "Lemmy", "PieFed", "Mbin", "PeerTube", "Pixelfed", "Friendica",
  "Synapse", "Slackbot", "Slack-ImgProxy", "Discordbot", "TelegramBot", "WhatsApp", "Twitterbot", "facebookexternalhit", "LinkedInBot",
  "Bluesky", "redditbot", "Mattermost-Bot", "SkypeUriPreview", "Preview", "LinkPreview", "Facebot", "Meta-ExternalHit", "Pinterestbot",
  "SnapURLPreview", "Viber", "vkShare", "OdklBot", "Linespider", "kakaotalk-scrap", "GroupMeBot", "KeybaseBot", "SteamChatURLLookup",
  "DingTalkBot", "BlueskyPreviewBot", "SummalyBot", "Onebox", "Iframely", "Embedly", "FlipboardProxy", "Mediumbot", "Quora-Bot",
  "BufferLinkPreviewBot", "ClickUpLinkUnfurler", "EvernoteRichLinkBot",
  -- These fetch what people post, mail or open, from addresses that a search engine or all their users share
  "MicrosoftPreview", "BingPreview", "BingVideoPreview", "Google-Safety", "GoogleMessages",
  "GoogleDocs", "GoogleImageProxy", "GoogleProducer", "Google-Site-Verification", "YandexUserproxy",
  "YandexImageResizer", "YahooMailProxy", "FastmailUA", "github-camo",
  -- Feed readers
  "RSS", "Feed", "Feedly", "Feedbin", "FeedFetcher", "FreshRSS", "Miniflux", "NewsBlur", "Inoreader", "NetNewsWire", "Newsboat",
  "Liferea", "Akregator", "Thunderbird", "NextCloud-News", "wallabag",
  -- These follow anyone's redirect to a maze URL, and come from addresses that all sites share
  "Let's Encrypt", "Google-Trust-Services", "Google Trust Services", "UptimeRobot",
  -- Text browsers, and small ones
  "Lynx", "w3m", "Links", "ELinks", "Dillo", "NetSurf", "edbrowse", "URL/Emacs", "Ladybird",
}

-- Monitors and the like that drive a real browser, with nobody there to answer a challenge.
local driving = {
  "Pingdom", "StatusCake", "DatadogSynthetics", "Dotcom-Monitor", "ThousandEyes", "Site24x7", "Checkly", "GTmetrix", "PTST", "YLT",
  "Chrome-Lighthouse", "Google-Read-Aloud", "Google-PageRenderer", "PlayStore-Google",
}

local engine_names = {}
for name in pairs(engines.domains) do
  engine_names[#engine_names + 1] = name
end
table.sort(engine_names)

local clients = iocaine.matcher.Tokens(names, driving, engine_names)

return {
  clients = clients,
  driving = iocaine.matcher.Tokens(driving),
  engines = iocaine.SearchEngines({
    domains = engines.domains,
    kin = engines.kin,
    likeness = engines.likeness,
    names = clients,
    verify = settings["verify-search-engines"],
  }),
  paths = {
    "/.well-known/", "/robots.txt", "/ai.txt", "/ads.txt", "/app-ads.txt", "/humans.txt", "/security.txt",
    "/favicon.ico", "/apple-touch-icon",
  },
}
