# shellcheck shell=sh
# named_by FOLDER TEXT prints the files below FOLDER that hold TEXT outside a
# comment line, and the links there that lead to a path with TEXT in it.
named_by() {
	{
		LC_ALL=C grep -RIls --devices=skip --exclude-dir=.git --exclude='*.dpkg-*' "^[[:space:]]*\([^#[:space:]].*\)\?$2" "$1" || true
		find "$1/" -lname "*$2*" 2>/dev/null || true
	} | sort -u
}
