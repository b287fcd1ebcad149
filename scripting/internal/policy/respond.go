package policy

import (
	"cmp"
	"errors"
	"net/http"
	"strconv"
	"sync"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/tarpit"
)

// A Responder gives the response to one decision: a function's, or else a fixed one.
type Responder struct {
	Function Function
	Fixed    scripting.Response
}

// A GarbageSource is what crawlers are given. Each part that is missing is the built-in one.
type GarbageSource struct {
	Maze   *tarpit.Maze
	Pages  *tarpit.Pages
	JPEGs  services.JPEGs
	Status int

	page, image scripting.Response // without their bodies
}

func (p *Policy) openGarbage() (err error) {
	g := &p.Garbage
	if g.JPEGs == nil {
		g.JPEGs = tarpit.AppendJPEG
	}
	if g.Maze == nil {
		if g.Maze, err = p.api.DefaultMaze(); err != nil {
			return err
		}
	}
	if g.Pages == nil {
		if g.Pages, err = p.api.DefaultPages(g.Maze); err != nil {
			return err
		}
	}
	if err := g.page.SetStatus(cmp.Or(g.Status, http.StatusOK)); err != nil {
		return err
	}
	g.image = g.page
	return errors.Join(g.page.SetHeader("Content-Type", "text/html; charset=utf-8"), g.image.SetHeader("Content-Type", "image/jpeg"))
}

// Output returns the response to a decision. One that it does not know gets garbage.
func (p *Policy) Output(req *classify.Request, decision string, script Script) (response scripting.Response, _ error) {
	if p.Observe {
		decision = scripting.Default
	}
	if responder, declared := p.Responses[decision]; declared {
		if responder.Function != 0 {
			return script.Respond(responder.Function, req, decision)
		}
		return responder.Fixed, nil
	}
	switch {
	case decision == scripting.Default:
		return response, response.SetStatus(http.StatusMisdirectedRequest)
	case isStatus(decision):
		status, _ := strconv.Atoi(decision)
		return response, response.SetStatus(status)
	case !reads(req):
		// A page would look like success.
		return response, response.SetStatus(http.StatusForbidden)
	case decision == Challenge:
		return p.Challenge.Respond(req)
	}
	return p.garbage(req)
}

// A scratch holds what making garbage needs, so that only the body is allocated.
type scratch struct {
	rng  tarpit.Rng
	body []byte
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func (p *Policy) garbage(req *classify.Request) (response scripting.Response, err error) {
	s := scratches.Get().(*scratch)
	defer scratches.Put(s)
	s.rng = p.api.RequestRng(req, "default")
	host, _ := req.Header("host")

	var body []byte
	if p.Garbage.Maze.IsImage(req.Path()) {
		response = p.Garbage.image
		body = p.Garbage.JPEGs(s.body[:0], &s.rng, "")
	} else {
		response = p.Garbage.page
		body, err = p.Garbage.Pages.AppendURL(s.body[:0], &s.rng, host, req.Path(), req.RawQuery())
	}
	if err != nil {
		return response, err
	}
	if cap(body) <= services.MaxScratch {
		s.body = body
	}
	_ = p.counters.garbage.Add(float64(len(body)), host) // It has one label.
	return response, response.SetBody(string(body))
}
