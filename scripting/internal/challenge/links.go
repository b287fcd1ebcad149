package challenge

import (
	"strconv"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/tarpit"
)

// linkField is the query of a maze link that was made for one client.
const linkField = "v="

// hiddenLinks is how many a page has.
const hiddenLinks = 3

// appendLinks adds maze links that nothing shows, reads out or focuses.
func (c *Challenge) appendLinks(page []byte, req *classify.Request, seed uint64) []byte {
	if c.Maze == nil {
		return page
	}
	rng := tarpit.NewRng(token{id: seed}.identity())
	page = append(page, `<div hidden inert aria-hidden="true">`...)
	for range hiddenLinks {
		page = append(page, `<a rel="nofollow" tabindex="-1" href="`...)
		start := len(page)
		page = append(c.Maze.AppendLink(append(page, '/'), &rng), '/')
		path := string(page[start:])
		page = c.appendLinkMark(append(page, '?'), req, path)
		page = append(page, `"></a>`...)
	}
	return append(page, `</div>`...)
}

func (c *Challenge) appendLinkMark(dst []byte, req *classify.Request, path string) []byte {
	mark, _ := c.signer.sign(forLink, c.Clients.Of(req.Client()).Addr().As16(), path)
	return strconv.AppendUint(append(dst, linkField...), mark, 36)
}

// IsOwnLink reports whether a request follows a link that was made for its very
// client. No other site can have led it there, since none can read that page.
func (c *Challenge) IsOwnLink(req *classify.Request) bool {
	return strings.HasPrefix(req.RawQuery(), linkField) && req.RawQuery() == string(c.appendLinkMark(nil, req, req.Path()))
}
