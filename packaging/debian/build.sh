#!/bin/sh
# Packs a binary: build.sh VERSION ARCH BINARY NATIVE FOLDER
set -eu
umask 022

version=$1 arch=$2 binary=$3 native=$4 out=$5
if [ -z "$version" ]; then
	echo "this is no git checkout, so name the version: make deb VERSION=1.2.3" >&2
	exit 1
fi
here=packaging/debian
maintainer='The iocained authors <maintainers@iocained.invalid>'
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
DESTDIR=$root PREFIX=/usr $here/files.sh install "$binary" "$native"

doc=$root/usr/share/doc/iocained
{
	cat LICENSE
	printf '\nThe licences of the libraries in the binary are in library-licences.gz.\n'
} >"$doc/copyright"
modules=$(GOARCH=$arch ${GO:-go} list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/iocained)
printf '%s\ngo %s\n' "$modules" "$(${GO:-go} env GOROOT)" | sort -u | while read -r module dir; do
	printf '\n==> %s <==\n\n' "$module"
	find "$dir/" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cat {} +
done >"$doc/library-licences"
cat >"$doc/changelog" <<END
iocained ($version) unstable; urgency=medium

  * Built from the source of this version, whose git log lists the changes.

 -- $maintainer  $(date -uR -d "@$SOURCE_DATE_EPOCH")
END
gzip -9n "$doc/changelog" "$doc/library-licences" "$root"/usr/share/man/man?/*
install -D -m 644 $here/lintian-overrides "$root/usr/share/lintian/overrides/iocained"

size=$(du -sk --apparent-size "$root" | cut -f1)
mkdir "$root/DEBIAN"
sed "s/@VERSION@/$version/; s/@ARCH@/$arch/; s/@SIZE@/$size/; s/@MAINTAINER@/$maintainer/" $here/control >"$root/DEBIAN/control"
install -m 755 $here/preinst $here/postinst $here/prerm $here/postrm "$root/DEBIAN"
# postrm runs when the package's files are gone, so it holds what it would source.
sed -i -e "\\|^\\. $here/named-by.sh|{r $here/named-by.sh" -e 'd}' "$root/DEBIAN/postrm"
(
	cd "$root"
	find etc -type f -printf '/%p\n' | sort >DEBIAN/conffiles
	find usr -type f -exec md5sum {} + | sort -k2 >DEBIAN/md5sums
)

mkdir -p "$out"
dpkg-deb --root-owner-group -Zxz --build "$root" "$out/iocained_${version}_$arch.deb"
