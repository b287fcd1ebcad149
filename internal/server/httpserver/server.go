// Package httpserver answers the reverse proxy: it shows each request to the
// handler and sends the response, at once or through the drip.
package httpserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"
	"unsafe"

	"github.com/valyala/fasthttp"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/judge"
	"github.com/iocained/iocained/internal/state/lograte"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/tarpit"
)

const (
	writeTimeout     = 10 * time.Second
	writeBufferBytes = 16 << 10 // so that a page takes one system call
	stopTimeout      = 2 * time.Second
)

// Options are the parts that a server works with.
type Options struct {
	Judge       *judge.Judge
	Dripper     *tarpit.Dripper
	Pace        *Pace
	Limits      config.Limits
	ForwardAuth bool
	// DropEstablished says that a banned client no longer receives anything.
	DropEstablished bool
	Log             *slog.Logger
}

// A Server is one http-server of the configuration.
type Server struct {
	opts  Options
	batch batcher
}

// New returns a server that does not listen yet.
func New(opts Options) *Server { return &Server{opts: opts} }

// Serve answers on ln until ctx ends and the requests under way are answered.
func (s *Server) Serve(ctx context.Context, ln net.Listener) error {
	server := &fasthttp.Server{
		Handler:                       s.handle,
		ErrorHandler:                  refuse,
		ExpectHandler:                 s.expect,
		Logger:                        printfLogger{lograte.New(s.opts.Log, 5, 10*time.Second)},
		Concurrency:                   s.opts.Limits.Connections,
		ReadBufferSize:                s.opts.Limits.HeaderSize,
		WriteBufferSize:               writeBufferBytes,
		StreamRequestBody:             true,
		ReadTimeout:                   s.opts.Limits.ReadTimeout,
		WriteTimeout:                  writeTimeout,
		IdleTimeout:                   s.opts.Limits.IdleTimeout,
		DisablePreParseMultipartForm:  true,
		DisableHeaderNamesNormalizing: true,
		NoDefaultServerHeader:         true,
		NoDefaultContentType:          true,
		SecureErrorLogMessage:         true,
		KeepHijackedConns:             true,
		CloseOnShutdown:               true,
		LazyRequestTime:               true,
	}
	stop := context.AfterFunc(ctx, func() { ln.Close() })
	defer stop()
	err := server.Serve(ln)
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	// A client that will not finish its request does not make the stop a failure.
	_ = server.ShutdownWithContext(grace)
	if ctx.Err() != nil {
		return nil
	}
	return errors.Join(errors.New("the listener closed"), err)
}

func (s *Server) handle(ctx *fasthttp.RequestCtx) {
	if err := discardBody(ctx, s.opts.Limits.BodySize); err != nil {
		refuse(ctx, err)
		ctx.SetConnectionClose()
		return
	}
	req := readRequest(ctx, s.opts.Judge.Proxies(), s.opts.ForwardAuth)
	decision, response := s.opts.Judge.Answer(req)
	s.batch.yield()
	over := s.dripTime(decision, &response)
	if s.opts.ForwardAuth && !authorize(ctx, req, decision, &response) {
		return
	}
	if decision == scripting.Garbage && response.Body() != "" && !ctx.IsHead() && !s.opts.Pace.admit(len(response.Body())) {
		ctx.SetStatusCode(fasthttp.StatusTooManyRequests)
		ctx.Response.Header.Set("Cache-Control", "no-store")
		return
	}
	writeHead(&ctx.Response.Header, &response)
	if over > 0 && s.opts.DropEstablished && s.opts.Judge.Banned(req) {
		over = 0
	}
	if over == 0 || ctx.IsHead() || !drip(ctx, s.opts.Dripper, req.Client(), response.Body(), over) {
		// Sharing the string's bytes is safe, since fasthttp only reads them.
		ctx.Response.SetBodyRaw(unsafe.Slice(unsafe.StringData(response.Body()), len(response.Body())))
	}
}

// expect answers "Expect: 100-continue", and refuses a large body before it is sent.
func (s *Server) expect(ctx *fasthttp.RequestCtx) int {
	if ctx.Request.Header.ContentLength() > s.opts.Limits.BodySize {
		return fasthttp.StatusRequestEntityTooLarge
	}
	return fasthttp.StatusContinue
}

func (s *Server) dripTime(decision string, response *scripting.Response) time.Duration {
	status := response.Status()
	if response.Body() == "" || status == fasthttp.StatusNoContent || status == fasthttp.StatusNotModified {
		return 0
	}
	if over, chosen := response.Drip(); chosen {
		return over
	}
	if decision == scripting.Garbage && status == fasthttp.StatusOK {
		return time.Duration(s.opts.Pace.drip.Load())
	}
	return 0
}

// refuse answers input that is malformed or too large. It never says 408, which
// nginx takes as a reason to drop its own client.
func refuse(ctx *fasthttp.RequestCtx, err error) {
	status := fasthttp.StatusBadRequest
	if _, ok := errors.AsType[*fasthttp.ErrSmallBuffer](err); ok {
		status = fasthttp.StatusRequestHeaderFieldsTooLarge
	} else if errors.Is(err, fasthttp.ErrBodyTooLarge) {
		status = fasthttp.StatusRequestEntityTooLarge
	}
	ctx.SetStatusCode(status)
}

// printfLogger takes fasthttp's complaints, which are about clients' requests.
type printfLogger struct{ log *slog.Logger }

func (l printfLogger) Printf(format string, args ...any) {
	l.log.Warn("bad connection", "error", fmt.Sprintf(format, args...))
}
