package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/webhook"
)

const (
	minSecret    = 16
	maxSecret    = 4096
	maxPEMBytes  = 1 << 20
	maxWebhooks  = 32
	defaultRedis = "iocained"
)

// A Secret cannot be printed.
type Secret = setting.Secret

// Access says who may use a server that listens on TCP.
type Access struct {
	Secret Secret         // the token or password; "" on an owner-only socket
	Allow  []netip.Prefix // empty for anyone who has the secret
	// Certificate and Key are the paths of a pair that loads, or "".
	Certificate, Key string
}

// Redis is where a fleet meets. Without a URL there is none.
type Redis struct {
	URL      string // redis://, rediss:// or unix://, with no password in it
	Password Secret
	Prefix   string // of all keys, so that fleets can share a server
	// With a SentinelMaster, the host of URL and the Sentinels are asked for the server.
	SentinelMaster string
	Sentinels      []string
	CAFile         string
}

func secretFile(to *Secret, least int) setting.Setter {
	return setting.Parsed(to, func(path string) (Secret, error) {
		text, err := textfile.Read(path, maxSecret)
		text = strings.TrimSpace(text)
		switch {
		case err != nil:
			return "", err
		case len(text) < least || strings.Contains(text, "\n"):
			return "", fmt.Errorf("%s must hold one line of %d characters or more, such as \"openssl rand -hex 24\" prints", path, least)
		}
		return Secret(text), nil
	})
}

func (d *decoder) texts(to *[]string) setting.Setter {
	return d.Each(func(f tree.Field) error {
		*to = append(*to, f.Value.Str)
		return setting.Expect(f.Value, tree.String)
	})
}

func (d *decoder) accessSettings(a *Access, secretKey string, least int) setting.Block {
	return setting.Block{
		secretKey:         secretFile(&a.Secret, least),
		"allow":           d.networks(&a.Allow),
		"tls-certificate": setting.Text(&a.Certificate),
		"tls-key":         setting.Text(&a.Key),
	}
}

// checkCertificate lets one file hold both the certificate and the key.
func (d *decoder) checkCertificate(a *Access, pos tree.Pos, where string) {
	if a.Key == "" {
		a.Key = a.Certificate
	}
	if a.Key == "" {
		return
	}
	if a.Certificate == "" {
		d.Errorf(pos, "%s has a tls-key but no tls-certificate", where)
	} else if _, err := a.LoadCertificate(); err != nil {
		d.Errorf(pos, "%s: %w", where, err)
	}
}

// LoadCertificate reads the pair as it is now.
func (a Access) LoadCertificate() (tls.Certificate, error) {
	certificate, err := textfile.Read(a.Certificate, maxPEMBytes)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := textfile.Read(a.Key, maxPEMBytes)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair([]byte(certificate), []byte(key))
	if err != nil {
		return pair, fmt.Errorf("%s: %w", a.Certificate, err)
	}
	return pair, nil
}

// link takes a URL. Its errors do not repeat it, since it may hold a secret.
func link(to *string, schemes ...string) setting.Setter {
	return setting.Parsed(to, func(s string) (string, error) {
		s = strings.TrimSpace(s)
		u, err := url.Parse(s)
		if err != nil || !slices.Contains(schemes, u.Scheme) || u.Host == "" && u.Scheme != "unix" {
			return "", fmt.Errorf("expected a URL that begins with %s://", strings.Join(schemes, ":// or "))
		}
		if _, has := u.User.Password(); has && !strings.HasPrefix(u.Scheme, "http") {
			return "", errors.New("put the password in a file, and name that with password-file")
		}
		return s, nil
	})
}

func (d *decoder) redis(r *Redis) setting.Setter {
	return func(f tree.Field) error {
		r.Prefix = defaultRedis
		err := d.Section(setting.Block{
			"url":             link(&r.URL, "redis", "rediss", "unix"),
			"password-file":   secretFile(&r.Password, 1),
			"prefix":          setting.Text(&r.Prefix),
			"sentinel-master": setting.Text(&r.SentinelMaster),
			"sentinels":       d.texts(&r.Sentinels),
			"ca-file":         setting.Text(&r.CAFile),
		})(f)
		switch {
		case err == nil && f.Value.Get("url") == nil:
			return errors.New(`add a line such as url "redis://127.0.0.1:6379"`)
		case err == nil && len(r.Sentinels) > 0 && r.SentinelMaster == "":
			return errors.New("sentinels need a sentinel-master")
		}
		return err
	}
}

func (d *decoder) webhook(c *draft, f tree.Field) error {
	w := webhook.Target{Name: f.Key}
	err := d.Section(setting.Block{
		"url":         link(&w.URL, "http", "https"),
		"events":      d.texts(&w.Events),
		"secret-file": secretFile(&w.Secret, minSecret),
	})(f)
	c.Webhooks = append(c.Webhooks, w)
	switch {
	case err == nil && f.Value.Get("url") == nil:
		return errors.New(`add a line such as url "https://example.org/hook"`)
	case len(c.Webhooks) > maxWebhooks:
		return fmt.Errorf("this is past the limit of %d webhooks", maxWebhooks)
	}
	return err
}
