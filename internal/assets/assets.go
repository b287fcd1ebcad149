// Package assets holds the data that is built into the binary.
package assets

import _ "embed"

// Crawlers lists AI crawlers as JSON, by the name in their user agent.
//
//go:embed defaults/etc/robots.json
var Crawlers string

// Corpus is English text, whose words are the default word list.
//
//go:embed defaults/etc/corpus.txt
var Corpus string

// Template is the default garbage page.
//
//go:embed defaults/templates/garbage.html
var Template string

// Config is the annotated configuration that lies under all others.
//
//go:embed defaults/config.kdl
var Config string
