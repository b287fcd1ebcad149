package doctor

import "github.com/iocained/iocained/internal/format/cidr"

// checkShared tells of addresses that look like a proxy of the operator's which nobody has declared.
func (d *doctor) checkShared() (findings []finding) {
	if d.admin == nil {
		return []finding{skipped("no daemon answers")}
	}
	for _, r := range d.status.Shared {
		if r.CDN != "" || r.Relays || cidr.IsPrivate(r.Network.Addr()) {
			const what = "%s carries many visitors, so its %d offences have banned nobody"
			findings = append(findings, warning(what, cidr.Format(r.Network), r.Offences).cure("%s", r.Cure))
		}
	}
	switch {
	case findings != nil:
		return findings
	case len(d.status.Shared) > 0:
		first := cidr.Format(d.status.Shared[0].Network)
		return []finding{ok("offenders at shared addresses such as %s get garbage and no ban; none looks like a proxy of yours", first)}
	}
	return []finding{ok("no offender has been seen at an address that others share")}
}
