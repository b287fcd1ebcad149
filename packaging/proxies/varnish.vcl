# iocained for Varnish and Vinyl Cache. Include this file below your backends
# and above your subroutines. It has no "vcl" line, so that it suits 4.0 and 4.1.
#
# A hit costs less than asking, so only a miss, a pass or a pipe is shown to
# iocained, as a pass of its own. "Serve the site" then restarts the request,
# which takes up where your vcl_recv left it.
#
# Varnish has room for few headers, so one holds all that we must remember:
#
#     Iocained-State: WORDS SECRET URL COOKIES
#
#     ask         iocained is still to be asked
#     wait        likewise, once it is clear that a GET's body is not wanted
#     hash, pipe  where the request was going, if not to a pass
#     resume      iocained has let the request through
#     done        there is nothing to ask, or nothing more
#     held        the body is in memory
#     tls         the PROXY protocol says so; asking that in a fetch would crash Varnish
#     upgrade     the client sent Upgrade, which Varnish keeps from a backend

import blob;
import directors;
import proxy;
import std;

backend iocained {
	.host = "127.0.0.1";
	.port = "42069";
	.connect_timeout = 250ms;
	.first_byte_timeout = 2s;
	.between_bytes_timeout = 2s;
}

sub vcl_init {
	# The first backend is the default, and the site would be lost.
	if (iocained == default) {
		return (fail("include iocained's VCL below your own backends"));
	}
	new iocained_secret = blob.blob(IDENTITY, "" + std.random(0, 999999999) + std.random(0, 999999999) + std.real(time = now));
	# VCL has no variables, but these two last for one fetch and take no header.
	new iocained_waiting = directors.shard_param();
	new iocained_tainted = directors.shard_param();
}

# Removing a client's own header once is not enough: std.rollback brings it back.
sub iocained_drop_forgery {
	if (!std.strstr(req.http.Iocained-State, iocained_secret.encode(HEX, UPPER))) {
		unset req.http.Iocained-State;
	}
}

# Varnish throws away what a fetch leaves of a body, so one outlives the question
# only in memory. Its size must be known: a failed attempt loses the request.
sub iocained_plan {
	if (req.method == "GET" || req.method == "HEAD") {
		if (req.http.Content-Length ~ "[1-9]" || req.http.Transfer-Encoding) {
			set req.http.Iocained-State = "wait";
		} else if (req.http.Upgrade) {
			set req.http.Iocained-State = "ask upgrade";
		} else {
			set req.http.Iocained-State = "ask";
		}
	} else if (req.http.Transfer-Encoding || (req.proto == "HTTP/2.0" && !req.http.Content-Length)) {
		set req.http.Iocained-State = "done";
	} else if (req.http.Content-Length !~ "[1-9]") {
		set req.http.Iocained-State = "ask";
	} else if (std.integer(req.http.Content-Length, 65537) <= 65536) {
		set req.http.Iocained-State = "ask held";
	} else {
		set req.http.Iocained-State = "done";
	}
	if (proxy.is_ssl()) {
		set req.http.Iocained-State = req.http.Iocained-State + " tls";
	}

	# Your vcl_recv may rewrite the URL, and drop a challenge's cookie. Copies
	# of a huge URL would use up the workspace, so "-" stands for that.
	if (req.url ~ "^\S{1,8000}$") {
		set req.http.Iocained-State = req.http.Iocained-State + " " + iocained_secret.encode(HEX, UPPER) + " " +
		    req.url + " " + req.http.Cookie;
	} else {
		set req.http.Iocained-State = req.http.Iocained-State + " " + iocained_secret.encode(HEX, UPPER) + " - " +
		    req.http.Cookie;
	}
}

# The rollback clears the overflow, for which Varnish would answer 500.
sub iocained_refuse_if_full {
	if (!req.http.Iocained-State) {
		std.rollback(req);
		return (synth(431));
	}
}

sub iocained_finish {
	if (req.http.Iocained-State ~ "^[a-z ]*held") {
		set req.http.Iocained-State = "done held " + iocained_secret.encode(HEX, UPPER);
	} else {
		set req.http.Iocained-State = "done " + iocained_secret.encode(HEX, UPPER);
	}
}

sub iocained_resume {
	# The body is gone, unless your vcl_recv has kept it.
	if (req.http.Iocained-State ~ "^[a-z ]*wait" && !std.cache_req_body(0B)) {
		unset req.http.Content-Length;
		unset req.http.Transfer-Encoding;
	}
	if (req.http.Iocained-State ~ "^resume hash") {
		call iocained_finish;
		return (hash);
	}
	if (req.http.Iocained-State ~ "^resume pipe") {
		call iocained_finish;
		return (pipe);
	}
	call iocained_finish;
	return (pass);
}

sub vcl_recv {
	call iocained_drop_forgery;
	if (req.http.Iocained-State ~ "^resume") {
		call iocained_resume;
	}
	if (req.http.Iocained-State ~ "^pipe") {
		return (pass);
	}
	# After a restart of your own, the request may go another way.
	if (req.http.Iocained-State ~ "^hash") {
		set req.http.Iocained-State = regsub(req.http.Iocained-State, "^hash ", "");
	}

	if (!req.http.Iocained-State && req.esi_level == 0) {
		# The second restart may follow a question, and asking again could use up max_restarts.
		if (req.restarts < 2) {
			call iocained_plan;
			call iocained_refuse_if_full;
		} else if (std.cache_req_body(0B)) {
			set req.http.Iocained-State = "done held " + iocained_secret.encode(HEX, UPPER);
		}
	}
	if (req.restarts == 0 && req.http.Iocained-State ~ "^ask held") {
		std.cache_req_body(64KB);
	}
}

# This runs after your vcl_recv, which may have rolled the request back.
sub vcl_hash {
	call iocained_drop_forgery;
	if (!req.http.Iocained-State && req.esi_level == 0 && req.restarts < 2) {
		call iocained_plan;
	}
}

# Leaves the header's place to the site's own request, unless iocained_fence needs it.
sub iocained_make_room {
	if (req.http.Iocained-State ~ "^done" && (req.http.Content-Length || req.http.Iocained-State !~ "^done held")) {
		unset req.http.Iocained-State;
	}
}

sub vcl_miss {
	if (req.http.Iocained-State ~ "^(ask|wait)") {
		set req.http.Iocained-State = "hash " + req.http.Iocained-State;
	}
	if (req.http.Iocained-State ~ "^hash ask") {
		return (pass);
	}
	call iocained_make_room;
}

sub vcl_pass {
	call iocained_drop_forgery;
	if (req.is_hitpass && req.http.Iocained-State ~ "^(ask|wait)") {
		set req.http.Iocained-State = "hash " + req.http.Iocained-State;
	}
	if (req.http.Iocained-State ~ "^(hash |pipe )?ask") {
		return (fetch);
	}
	call iocained_make_room;
}

sub vcl_pipe {
	if (req.http.Iocained-State ~ "^ask") {
		# Only vcl_synth can restart from here.
		set req.http.Iocained-State = "pipe " + req.http.Iocained-State;
		return (synth(421));
	}
	# No WebSocket opens with a body, which would take it past the question.
	if (req.http.Iocained-State ~ "^wait" && req.http.Upgrade) {
		return (synth(400));
	}
	unset bereq.http.Iocained-State;
}

sub vcl_synth {
	if (resp.status == 421 && req.http.Iocained-State ~ "^pipe") {
		return (restart);
	}
}

# Varnish 7.1 sends a held body even if your VCL has removed its length. The
# backend must not take it for the next request.
sub iocained_fence {
	if (bereq.http.Iocained-State ~ "^[a-z ]*held" && !bereq.http.Content-Length) {
		set bereq.http.Connection = "close";
	}
}

sub iocained_swap_state_for_hop {
	unset bereq.http.Iocained-State;
	if (bereq.http.X-Forwarded-Proto) {
		std.collect(bereq.http.X-Forwarded-Proto);
		set bereq.http.Iocained-Hop-Proto = bereq.http.X-Forwarded-Proto;
	}
}

sub iocained_describe {
	# This also frees the place of X-Varnish, and forgets that there was none.
	std.rollback(bereq);
	unset bereq.body;
	unset bereq.http.Iocaine-Decision;
	unset bereq.http.Iocained-Hop-Proto;
	unset bereq.http.Iocained-Question;
	call iocained_fence;

	if (bereq.http.Iocained-State !~ "^[a-z ]+[0-9A-F]+ - ") {
		set bereq.url = regsub(bereq.http.Iocained-State, "^[a-z ]+[0-9A-F]+ (\S+).*", "\1");
	}
	# Setting Cookie leaves one line of it and takes workspace, so unchanged cookies stay as they are.
	if (bereq.http.Iocained-State ~ "^[a-z ]+[0-9A-F]+ \S+ ." &&
	    bereq.http.Iocained-State != regsub(bereq.http.Iocained-State, "^([a-z ]+[0-9A-F]+ \S+ ).*", "\1") + bereq.http.Cookie) {
		set bereq.http.Cookie = regsub(bereq.http.Iocained-State, "^[a-z ]+[0-9A-F]+ \S+ ", "");
	}
	if (bereq.http.Iocained-State ~ "^[a-z ]*upgrade") {
		set bereq.http.Upgrade = "websocket";
	}

	# Varnish has added its peer, but a rollback or your vcl_recv may have undone that.
	std.collect(bereq.http.X-Forwarded-For);
	if (!bereq.http.X-Forwarded-For) {
		set bereq.http.X-Forwarded-For = client.ip;
	} else if (regsub(bereq.http.X-Forwarded-For, "^.*, *", "") != "" + client.ip) {
		set bereq.http.X-Forwarded-For = bereq.http.X-Forwarded-For + ", " + client.ip;
	}

	if (bereq.http.Iocained-State ~ "^[a-z ]*tls") {
		call iocained_swap_state_for_hop;
		set bereq.http.X-Forwarded-Proto = "https";
	} else {
		call iocained_swap_state_for_hop;
		set bereq.http.X-Forwarded-Proto = "http";
	}
}

# A question that overflows in spite of all gets the client a 503, and never the site.
sub iocained_ask {
	call iocained_describe;
	set bereq.http.Iocained-Question = "1";
	# With no room for both, a page keeps its scheme and any other request the mark.
	if (!bereq.http.Iocained-Question) {
		call iocained_describe;
		if (bereq.method !~ "^(GET|HEAD)$" || bereq.http.Content-Length || bereq.http.Upgrade) {
			unset bereq.http.X-Forwarded-Proto;
			set bereq.http.Iocained-Question = "1";
		}
	}
	set bereq.backend = iocained;
	return (fetch);
}

sub vcl_backend_fetch {
	if (!bereq.is_bgfetch && std.strstr(bereq.http.Iocained-State, iocained_secret.encode(HEX, UPPER))) {
		if (bereq.http.Iocained-State ~ "^(hash |pipe )?ask") {
			call iocained_ask;
		}
		if (bereq.http.Iocained-State ~ "^(hash )?wait") {
			iocained_waiting.set(alt = 1);
		}
		call iocained_fence;
	}
	unset bereq.http.Iocained-State;
}

# This runs unless your vcl_backend_fetch returns, and Varnish then drops a GET's body.
sub vcl_builtin_backend_fetch {
	if (bereq.method == "GET") {
		if (iocained_waiting.get_alt() == 1) {
			call iocained_ask;
		}
		# Varnish 7.1 cannot drop a held one. What the site makes of it is not for other clients.
		unset bereq.body;
		if (bereq.http.Content-Length ~ "[1-9]") {
			iocained_tainted.set(alt = 1);
		}
	}
}

# Your own subroutines never see iocained's answers.
sub iocained_take_answer {
	if (bereq.backend == iocained) {
		set beresp.http.Iocained-Answer = "1";
		set beresp.uncacheable = true;
		set beresp.ttl = 0s;
		set beresp.grace = 0s;
		set beresp.keep = 0s;
		return (deliver);
	}
}

sub vcl_backend_response {
	call iocained_take_answer;
	if (iocained_tainted.get_alt() == 1) {
		set beresp.uncacheable = true;
	}
}

sub vcl_backend_error {
	call iocained_take_answer;
}

sub vcl_deliver {
	if (resp.http.Iocained-Answer) {
		# 421 means "serve the site". So does every refusal and failure.
		if (resp.status == 421 || resp.status == 400 || resp.status == 413 ||
		    resp.status == 414 || resp.status == 431 || resp.status >= 500) {
			set req.http.Iocained-State = regsub(req.http.Iocained-State, "^([a-z ]+[0-9A-F]+).*", "resume \1");
			return (restart);
		}
		unset resp.http.Iocained-Answer;
		return (deliver);
	}
}
