# iocained for Varnish and Vinyl Cache. Include this file below your backends
# and above your subroutines.
#
# A hit costs less than asking, so only a miss or a pass is shown to iocained,
# as a pass of its own. "Serve the site" then restarts the request, which takes
# up where your vcl_recv left it. Iocained-Step holds the place meanwhile.

vcl 4.1;

import proxy;

backend iocained {
	.host = "127.0.0.1";
	.port = "42069";
	.connect_timeout = 250ms;
	.first_byte_timeout = 2s;
	.between_bytes_timeout = 2s;
}

# Where a TLS terminator may stand.
acl iocained_private {
	"127.0.0.0"/8;
	"10.0.0.0"/8;
	"172.16.0.0"/12;
	"192.168.0.0"/16;
	"100.64.0.0"/10;
	"169.254.0.0"/16;
	"::1";
	"fc00::"/7;
	"fe80::"/10;
}

sub vcl_init {
	# The first backend is the default, and the site would be lost.
	if (iocained == default) {
		return (fail("include iocained's VCL below your own backends"));
	}
}

sub iocained_forget {
	unset req.http.Iocained-Step;
	unset req.http.Iocained-URL;
	unset req.http.Iocained-Cookie;
	unset req.http.Iocained-Scheme;
}

sub vcl_recv {
	if (req.restarts > 0 && req.http.Iocained-Step == "miss") {
		call iocained_forget;
		return (hash);
	}
	if (req.restarts > 0 && req.http.Iocained-Step == "pass") {
		call iocained_forget;
		return (pass);
	}
	call iocained_forget;

	# Other methods, requests with a body and WebSockets go straight to the site.
	if (req.restarts == 0 && req.esi_level == 0 &&
	    (req.method == "GET" || req.method == "HEAD") &&
	    !req.http.Content-Length && !req.http.Transfer-Encoding &&
	    req.http.Upgrade !~ "(?i)^websocket") {
		# Your vcl_recv may rewrite the URL, and drop a challenge's cookie.
		set req.http.Iocained-URL = req.url;
		if (req.http.Cookie) {
			set req.http.Iocained-Cookie = req.http.Cookie;
		}
		if (proxy.is_ssl() || (remote.ip ~ iocained_private && req.http.X-Forwarded-Proto == "https")) {
			set req.http.Iocained-Scheme = "https";
		} else {
			set req.http.Iocained-Scheme = "http";
		}
	}
}

sub vcl_miss {
	if (req.http.Iocained-URL) {
		set req.http.Iocained-Step = "miss";
		return (pass);
	}
}

sub vcl_pass {
	if (req.http.Iocained-URL) {
		if (!req.http.Iocained-Step) {
			set req.http.Iocained-Step = "pass";
		}
		return (fetch);
	}
}

sub iocained_hide {
	unset bereq.http.Iocained-Step;
	unset bereq.http.Iocained-URL;
	unset bereq.http.Iocained-Cookie;
	unset bereq.http.Iocained-Scheme;
}

sub vcl_pipe {
	call iocained_hide;
}

sub vcl_backend_fetch {
	if (bereq.http.Iocained-Step) {
		set bereq.backend = iocained;
		set bereq.url = bereq.http.Iocained-URL;
		if (bereq.http.Iocained-Cookie) {
			set bereq.http.Cookie = bereq.http.Iocained-Cookie;
		}
		set bereq.http.X-Forwarded-Proto = bereq.http.Iocained-Scheme;
		unset bereq.http.Iocaine-Decision;
		call iocained_hide;
		return (fetch);
	}
	call iocained_hide;
}

# Your own subroutines never see iocained's answers.
sub vcl_backend_response {
	if (bereq.backend == iocained) {
		return (deliver);
	}
}

sub vcl_backend_error {
	if (bereq.backend == iocained) {
		return (deliver);
	}
}

sub vcl_deliver {
	if (req.http.Iocained-Step) {
		# 421 means "serve the site". So does every refusal and failure.
		if (resp.status == 421 || resp.status == 400 || resp.status == 413 ||
		    resp.status == 414 || resp.status == 431 || resp.status >= 500) {
			return (restart);
		}
		return (deliver);
	}
}
