-- The costly URLs of well-known programs. The first pattern that matches decides, and one with "!" is free.

local presets = {}

-- Package builds fetch a release's source as an archive. A name with a dot in it is taken for a version.
presets.forgejo = {
  "!/api|v2|assets|attachments|avatars|repo-avatars|user|login/**",
  "!?go-get=1",
  "!/*/*/info|objects|HEAD|raw|media|releases|attachments|rss|atom|badges|*.rss|*.atom/**",
  "!/*/*.rss|*.atom",
  "!/*.rss|*.atom",
  "!/*/*/archive/**/*.*.tar.gz|*.*.zip",
  "/*/*/archive|blame|commit|commits|compare|graph|search|find|activity|activity_author_data|blob_excerpt|lastcommit/**",
  "/*/*/src/commit|tag|{hash}/**",
  "/*/*/pulls/*/files|commits/**",
  "/*/*/pulls/*.diff|*.patch",
  "/*/*/wiki/commit|search/**",
  "/*/*/wiki/**?action=_revision",
  "/*/*/issues|pulls?*",
  "/*/*/milestone/*?*",
  "/explore/*?*",
}
presets.gitea = presets.forgejo

-- Groups nest, so "/-/" marks where a project's name ends.
presets.gitlab = {
  "!/api|v2|jwt|oauth|users|assets|uploads/**",
  "!?go-get=1",
  "!/**/*.git/info|objects|HEAD|gitlab-lfs/**",
  "!/**/-/raw|releases|package_files/**",
  "!/**/-/commits/**?format=atom",
  "!/**/-/tags?format=atom",
  "!/**/-/*.atom",
  "/**/-/archive/**?path",
  "!/**/-/archive/**/*.*/*",
  "/**/-/archive|blame|commit|commits|compare|network|graphs|find_file|files/**",
  "/**/-/refs/**/logs_tree/**",
  "/**/-/blob|tree/{hash}/**",
  "/**/-/merge_requests/*/diffs*|commits*/**",
  "/**/-/merge_requests/*.diff|*.patch",
  "/**/-/issues|merge_requests|work_items?*",
  "/search",
  "/explore/**?*",
}

-- A repository's name may hold slashes. It ends at ".git", or else before the first word that is one of cgit's pages.
local cgit_pages = "blame|commit|diff|log|patch|rawdiff|snapshot|stats"
presets.cgit = {
  "?p=" .. cgit_pages,
  "!/**/info/refs",
  "!/**/objects/*/*",
  "!/**/HEAD",
}
for _, repository in ipairs({ "/**/*.git", "/*", "/*/*", "/*/*/*", "/*/*/*/*", "/*/*/*/*/*" }) do
  for _, pattern in ipairs({
    "!%s/about|atom|blob|info|objects|plain/**",
    "%s/snapshot|tree/**?id",
    "!%s/snapshot/*-*.*.tar*|*-*.*.zip*",
    "!%s/refs|summary|tag|tree/**",
    "%s/" .. cgit_pages .. "/**",
  }) do
    table.insert(presets.cgit, pattern:format(repository))
  end
  if repository == "/**/*.git" then table.insert(presets.cgit, "!/**/*.git") end
end
-- Without virtual-root, the path is in the query.
table.insert(presets.cgit, "?url=*/" .. cgit_pages:gsub("|", "/*|*/") .. "/*")

-- These are in English, Chinese, Dutch, French, German, Italian, Japanese, Polish, Portuguese, Russian and Spanish.
local special = "Special:*|特殊:*|Speciaal:*|Spécial:*|Spezial:*|Speciale:*|特別:*|Specjalna:*|Especial:*|Служебная:*"
local logins_and_files = table.concat({
  "*:UserLogin|*:用户登录|*:Aanmelden|*:Connexion|*:Anmelden|*:Entra|*:ログイン|*:Zaloguj|*:Entrar|*:Вход",
  "*:CreateAccount|*:UserLogout|*:PasswordReset|*:ConfirmEmail|*:Captcha",
  "*:OAuth|*:PluggableAuthLogin|*:CentralLogin|*:CentralAutoLogin",
  "*:FilePath|*:文件路径|*:Bestandspad|*:Chemin_du_fichier|*:Dateipfad|*:Percorso|*:パスの取得|*:Ścieżka_do_pliku",
  "*:RutaDeArchivo|*:Directório_de_ficheiro|*:Путь_к_файлу",
  "*:Redirect|*:重定向|*:Doorverwijzen|*:Redirection|*:Weiterleitung|*:転送|*:Przekieruj|*:Redirecionar|*:Redirigir",
  "*:MyLanguage|*:EntityData",
}, "|")
presets.mediawiki = {
  "!/**/api.php|rest.php|load.php|thumb.php|img_auth.php|opensearch_desc.php/**",
  "?diff",
  "!?feed=atom|rss",
  "?action=history|edit|editredlink|submit|info|credits|purge|render",
  "!/**/" .. logins_and_files .. "/**",
  "!?title=" .. logins_and_files,
  "!?title=" .. logins_and_files:gsub("|", "/*|") .. "/*",
  "/**/" .. special .. "/**",
  "?title=" .. special,
  "!?action=raw",
  "?oldid",
  -- Searches and lists, in any language
  "?search|limit|offset|from|days|target|pagefrom|pageuntil|filefrom|fileuntil|printable",
}

-- DokuWiki drops odd characters from an action's name, so all count but the known free ones.
presets.dokuwiki = {
  "/lib/exe/mediamanager.php",
  "!/lib|_media|feed.php/**",
  "!/_export/raw|code/**",
  "?idx",
  "!?do=export_raw|export_code|login|logout|register|resendpwd|sitemap",
  "?rev|at",
  "/_export/**",
  "!?do=show",
  "?do|do[*",
}

presets.phpbb = {
  "!/**/feed|feed.php|download|cron|cron.php|ucp.php|assets|styles|images/**",
  "!/**/memberlist.php?mode=contactadmin",
  "/**/search.php|memberlist.php|viewonline.php|posting.php/**",
  -- Each post, order and filter gives a topic one more URL.
  "/**/viewtopic.php|viewforum.php?p|view|hilit|sk|sd|st",
}

presets.wordpress = {
  "!/**/wp-admin|wp-content|wp-includes|wp-json|wp-login.php|wp-cron.php|xmlrpc.php/**",
  "!?rest_route",
  "!?feed",
  "!/**/feed",
  "!/**/feed/atom|rdf|rss|rss2",
  "?s|replytocom|orderby",
  "/search/*/**",
  "/index.php/search/*/**",
}

return presets
