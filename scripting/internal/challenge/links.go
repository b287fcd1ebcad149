package challenge

import (
	"strconv"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/tarpit"
)

// A link that was made for one client has a mark as its query. The mark chooses
// its own field and spelling, so that there is no fixed token to filter.
var (
	markFields = [...]string{"id", "ref", "p", "t", "rev", "item", "from", "key", "h", "src", "post", "doc", "n", "cid", "page_id", "r"}
	markBases  = [...]int{10, 16, 36}
)

// oldMarkField is in the links that crawlers have queued from earlier releases.
const oldMarkField = "v="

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
		page = c.Maze.AppendLinkFrom(page, &rng, req.Path())
		path := string(page[start:])
		page = c.appendLinkMark(append(page, '?'), req, path)
		page = append(page, `"></a>`...)
	}
	return append(page, `</div>`...)
}

func (c *Challenge) signLink(req *classify.Request, path string) (mark, look uint64) {
	return c.signer.sign(forLink, c.Clients.Of(req.Client()).Addr().As16(), path)
}

func (c *Challenge) appendLinkMark(dst []byte, req *classify.Request, path string) []byte {
	mark, look := c.signLink(req, path)
	dst = append(dst, markFields[look%uint64(len(markFields))]...)
	mark >>= (look >> 8) % 17 // 48 to 64 bits
	return strconv.AppendUint(append(dst, '='), mark, markBases[(look>>32)%uint64(len(markBases))])
}

// IsOwnLink reports whether a request follows a link that was made for its very
// client. No other site can have led it there, since none can read that page.
func (c *Challenge) IsOwnLink(req *classify.Request) bool {
	query := req.RawQuery()
	if query == "" {
		return false
	}
	if old, found := strings.CutPrefix(query, oldMarkField); found {
		mark, _ := c.signLink(req, req.Path())
		return old == strconv.FormatUint(mark, 36)
	}
	var buf [32]byte
	return query == string(c.appendLinkMark(buf[:0], req, req.Path()))
}
