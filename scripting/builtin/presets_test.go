package builtin

import (
	"strings"
	"testing"
)

// In these URLs, SHA stands for a commit's name.
var presetURLs = []struct{ preset, costly, free string }{
	{
		"forgejo",
		`/ann/tool/commit/SHA /ann/tool/commit/SHA.patch /ann/tool/commits/branch/main?page=2 /ann/tool/blame/commit/SHA/a.png
		/ann/tool/src/commit/SHA/app.js /ann/tool/src/tag/v1.0/a.css /ann/tool/compare/v1...v2 /ann/tool/graph /ann/tool/activity/monthly
		/ann/tool/archive/SHA.tar.gz /ann/tool/archive/main.zip /ann/tool/archive/v1.0.bundle /ann/tool/search?q=a
		/ann/tool/pulls/3/files /ann/tool/pulls/3.diff /ann/tool/issues?labels=1%2C2&state=open /ann/tool/wiki/Home?action=_revision
		/explore/repos?q=a&sort=newest /ann/tool/%62lame/branch/main/a //ann//tool/blame/branch/main/a /ann/tool/raw/../blame/branch/main/a
		/ann/tool/blame/branch/main/info/refs /ann/raw/commit/SHA /ann/tool/commits/branch/main/feed.rss`,
		`/ /ann /ann/tool /alice/log/issues/1 /alice/commit/issues/1 /blame/archive /ann/tool/issues /ann/tool/pulls/3
		/ann/tool/src/branch/main/commit/a.go /ann/tool/wiki/Home /ann/tool.git/info/refs?service=git-upload-pack /ann/tool/HEAD
		/ann/tool.git/objects/pack/pack-SHA.pack /ann/tool.git/info/lfs/objects/SHA /ann/tool/raw/commit/SHA/a.png
		/ann/tool/media/branch/main/a.png /ann/tool.rss /ann/tool/releases.atom /ann/tool/rss/branch/main /ann/tool/releases/tag/v1.0
		/ann/tool/releases/download/v1.0/a.zip /ann/tool/archive/v1.0.tar.gz /ann/tool/archive/refs/tags/1.2.3.zip
		/api/v1/repos/ann/tool/commits /api/packages/graph/npm/a /v2/ann/graph/manifests/latest /api/v1/activitypub/user-id/1
		/user/login?redirect_to=%2Fann%2Ftool%2Fgraph /login/oauth/authorize?client_id=a /ann/tool/graph?go-get=1 /assets/js/index.js?v=1`,
	},
	{"gitea", `/ann/tool/commit/SHA`, `/ann/tool`},
	{
		"gitlab",
		`/ann/tool/-/commit/SHA /org/team/tool/-/commits/main?ref_type=heads /ann/tool/-/blame/main/a.svg /ann/tool/-/blob/SHA/a.js
		/ann/tool/-/tree/SHA /ann/tool/-/compare/a...b /ann/tool/-/network/main /ann/tool/-/archive/main/tool-main.zip
		/ann/tool/-/archive/v1.0/tool-v1.0.zip?path=docs /ann/tool/-/merge_requests/3/diffs /ann/tool/-/merge_requests/3.patch
		/ann/tool/-/issues/?label_name%5B%5D=bug /ann/tool/-/refs/main/logs_tree/src?format=json /search?search=a`,
		`/ann/tool /org/commit/blame /alice/log/-/issues/1 /ann/tool/-/blob/main/commit/a.go /ann/tool/-/tree/main?ref_type=heads
		/ann/tool/-/merge_requests/3 /org/team/tool.git/info/refs?service=git-upload-pack /ann/tool.git/gitlab-lfs/objects/SHA
		/ann/tool/-/raw/SHA/a.png /ann/tool/-/commits/main?format=atom /ann/tool/-/issues.atom?state=opened /ann/tool/-/releases/v1.0
		/ann/tool/-/archive/v1.0/tool-v1.0.tar.gz /api/v4/projects/ann%2Ftool/repository/commits /users/sign_in /oauth/authorize?a=b
		/jwt/auth?service=container_registry /ann/tool/-/jobs/artifacts/main/download?job=a /ann/tool/badges/main/pipeline.svg`,
	},
	{
		"cgit",
		`/tool/log/ /tool.git/commit/?id=SHA /pub/scm/linux/kernel/git/torvalds/linux.git/diff/a.png?id=SHA /ann/tool/blame/a.css
		/tool/tree/a.c?id=SHA /tool/patch/?id=SHA /tool/stats/ /tool/snapshot/tool-SHA.tar.gz /tool/snapshot/tool-master.zip
		/tool/log/src/plain/a.c /cgit.cgi/tool/log/ /cgit.cgi?url=tool/log/&h=main /?r=tool&p=commit /about/tool.git/log/`,
		`/ /tool/ /log/ /alice/log.git/ /alice/log.git/tree/ /pub/log/tool.git /tool/tree/src/log/a.c /tool/plain/log/a.png?id=SHA
		/tool/atom/?h=main /tool/about/ /tool/refs/ /tool/tag/?h=v1.0 /tool/snapshot/tool-1.0.tar.xz /tool/snapshot/tool-1.0.tar.asc
		/alice/log/info/refs?service=git-upload-pack /alice/log/HEAD /alice/log/objects/info/packs /tool/objects/ab/cdef /cgit.css`,
	},
	{
		"mediawiki",
		`/index.php?title=A&action=history /w/index.php?title=A&diff=prev&oldid=3 /w/index.php?oldid=3 /wiki/A?action=edit
		/wiki/Special:RecentChanges /wiki/Special%3AWhatLinksHere/File:A.png /index.php/special:Log/a.css /index.php?title=Special:X.css
		/index.php?search=a /wiki/Spezial:Letzte_%C3%84nderungen /wiki/Sp%C3%A9cial:Recherche /wiki/Toiminnot:Loki?limit=500
		/index.php/a.css?action=view&action=HISTORY /wiki/Special:Log?action=raw /wiki/Служебная:Журналы`,
		`/wiki/Main_Page /index.php?title=A /index.php?title=A&action=view /wiki/Special_relativity /wiki/File:A.png /wiki/Talk:A
		/w/api.php?action=query&list=search&limit=5 /w/rest.php/v1/search/title?q=a&limit=9 /w/load.php?modules=startup /w/thumb.php?f=A.png
		/images/a/ab/A.png /index.php?title=A&action=raw&oldid=3 /index.php?title=A&action=history&feed=atom
		/index.php?title=Special:RecentChanges&feed=rss /index.php?title=Special:UserLogin&returntoquery=action%3Dedit
		/wiki/Spezial:Anmelden /wiki/Special:OAuth/authorize?a=b /index.php?title=Special:OAuth/token /wiki/Special:FilePath/A.png
		/wiki/Special:Redirect/file/A.png`,
	},
	{
		"dokuwiki",
		`/doku.php?id=a&do=revisions /doku.php?id=a&rev=1700000000 /wiki:syntax?do=diff /a.png?do=media&ns=b /doku.php?do=search&q=a
		/doku.php?idx=wiki /doku.php?do%5Bdiff%5D=1 /doku.php?do=di-ff /doku.php?do=show&do=recent /doku.php?do=show&rev=3
		/_export/xhtml/a /doku.php?do=export_pdf /lib/exe/mediamanager.php?ns=a`,
		`/ /doku.php?id=wiki:syntax /doku.php/wiki:syntax /a?do=show /doku.php?id=a&do=login&sectok= /doku.php?do=export_raw&id=a&rev=3
		/_export/raw/a /feed.php?mode=list /lib/exe/fetch.php?media=a.png&rev=3 /_media/a.png?rev=3 /lib/exe/css.php?t=a /lib/exe/jsonrpc.php`,
	},
	{
		"phpbb",
		`/search.php?author_id=2&sr=posts /forum/memberlist.php?mode=viewprofile&u=2 /viewonline.php /posting.php?mode=quote&p=3
		/viewtopic.php?p=3 /viewtopic.php?t=1&view=print /viewtopic.php?t=1&hilit=a /viewforum.php?f=2&sk=a&sd=d /search.php/a.png?keywords=a`,
		`/ /index.php /viewforum.php?f=2&start=25 /viewtopic.php?t=1&start=10&sid=abc /app.php/feed/forum/2 /feed.php?f=2
		/download/file.php?id=3 /ucp.php?mode=login&redirect=search.php /memberlist.php?mode=contactadmin /styles/prosilver/theme/a.css`,
	},
	{
		"wordpress",
		`/?s=a /?s= /page/2/?s=a /a.png?s=a /search/a/ /search/a/page/2/ /2024/01/post/?replytocom=3 /category/a/?orderby=title`,
		`/ /2024/01/post/ /2024/search/tips/ /?p=3 /feed/ /comments/feed/atom/ /?feed=rss2 /wp-json/wp/v2/posts?orderby=date
		/?rest_route=/wp/v2/posts&orderby=date /wp-login.php?action=lostpassword /wp-admin/edit.php?s=a /wp-content/uploads/a.png?s=80
		/wp-json/activitypub/1.0/actors/1/outbox /.well-known/webfinger?resource=a /wp-sitemap.xml`,
	},
}

func TestEachPresetKnowsItsProgramsURLs(t *testing.T) {
	withHash := strings.NewReplacer("SHA", strings.Repeat("3f", 20))
	for _, c := range presetURLs {
		for _, root := range []string{"", "/sub"} {
			h := spent(t, "site "+c.preset+` { under "`+root+`/"; }`)
			for want, targets := range map[string]string{"429": c.costly, "default": c.free} {
				for target := range strings.FieldsSeq(withHash.Replace(targets)) {
					got := verdict(t, h, root+target, curlAgent).Decision
					if got != want {
						t.Errorf("%s: %s gets %s, want %s", c.preset, root+target, got, want)
					}
				}
			}
		}
	}
}
