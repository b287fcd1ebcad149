#!/bin/sh
# Makes a Debian 12 tree in the folder $1, with the packages of nginx and its Lua
# module in /var/cache/nginx-debs for the test to install. Needs root and takes minutes.
set -eu

tree=$1
rm -rf --one-file-system "$tree.new"
mkdir -p "$tree.new"

# shellcheck disable=SC2016 # apt expands it
mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}

# In a mount namespace, so that an interrupted run leaves nothing mounted.
unshare --mount debootstrap --variant=minbase \
	--include=systemd-sysv,udev,linux-image-cloud-amd64,nftables,iproute2,curl,jq \
	bookworm "$tree.new" ${mirror:+"$mirror"}

mkdir -p "$tree.new/var/cache/nginx-debs/partial"
chroot "$tree.new" apt-get -o APT::Sandbox::User=root -o Dir::Cache::archives=/var/cache/nginx-debs \
	install --yes --download-only --no-install-recommends nginx libnginx-mod-http-lua

rm -f "$tree.new"/var/cache/apt/archives/*.deb
mv "$tree.new" "$tree"
