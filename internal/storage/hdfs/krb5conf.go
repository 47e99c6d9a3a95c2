package hdfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/jcmturner/gokrb5/v8/config"
)

// loadKerberosConfig reads a colon-separated list of files as MIT Kerberos
// does. gokrb5's own parser skips includes, lets the last value win instead of
// the first, and rejects valid settings that it never uses. So the files are
// merged here, and it is given only what it needs.
func loadKerberosConfig(paths string) (*config.Config, error) {
	var (
		merged  profile
		found   bool
		missing error
	)
	for _, path := range filepath.SplitList(paths) {
		switch err := merged.read(path, nil); {
		case err == nil:
			found = true
		case errors.Is(err, fs.ErrNotExist):
			missing = err
		default:
			return nil, err
		}
	}
	if !found {
		return nil, missing
	}
	// MIT's default, which a configuration that lists no KDC relies on.
	merged = append(merged, relation{section: "libdefaults", name: "dns_lookup_kdc", value: "true"})
	return config.NewFromString(merged.libDefaults() + merged.realms() + merged.domainRealm())
}

// profile holds the relations of krb5.conf files in the order of reading.
type profile []relation

// relation is a line "name = value". Nested subsections are joined by slashes.
type relation struct{ section, subsection, name, value string }

var (
	includeDirective = regexp.MustCompile(`^include(?:dir)?\s+(\S.*?)\s*$`)
	// includedName leaves out hidden files and the backups of editors and package managers.
	includedName = regexp.MustCompile(`^([\w-]+|[^.].*\.conf)$`)
)

// read adds a file, or the files of a directory. Parents are the files that include it.
func (p *profile) read(path string, parents []string) error {
	if slices.Contains(parents, path) {
		return fmt.Errorf("%s includes itself", path)
	}
	parents = append(parents, path)
	if entries, err := os.ReadDir(path); err == nil {
		for _, entry := range entries {
			if !entry.IsDir() && includedName.MatchString(entry.Name()) {
				if err := p.include(filepath.Join(path, entry.Name()), parents); err != nil {
					return err
				}
			}
		}
		return nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return p.parse(string(content), parents)
}

// include skips what is missing: a container is often given the host's krb5.conf alone.
func (p *profile) include(path string, parents []string) error {
	if err := p.read(path, parents); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (p *profile) parse(content string, parents []string) error {
	var section string
	var subsections []string
	lines := strings.Split(content, "\n")
	for i, line := range lines {
		if match := includeDirective.FindStringSubmatch(line); match != nil {
			if err := p.include(match[1], parents); err != nil {
				return err
			}
			continue
		}
		line = withoutComment(line)
		name, value, isRelation := strings.Cut(line, "=")
		name, value = strings.TrimRight(name, "* \t"), strings.TrimSpace(value)
		switch {
		case line == "", line == "{":
		case line[0] == '[':
			section, _, _ = strings.Cut(line[1:], "]")
			subsections = nil
		case !slices.Contains([]string{"libdefaults", "realms", "domain_realm"}, section):
		case line[0] == '}' && len(subsections) > 0:
			subsections = subsections[:len(subsections)-1]
		case !isRelation:
			return fmt.Errorf("line %d of %s is not \"name = value\"", i+1, parents[len(parents)-1])
		case value == "{", value == "" && i+1 < len(lines) && withoutComment(lines[i+1]) == "{":
			subsections = append(subsections, name)
		default:
			*p = append(*p, relation{section, strings.Join(subsections, "/"), strings.ToLower(name), strings.Trim(value, `"`)})
		}
	}
	return nil
}

func withoutComment(line string) string {
	if i := strings.IndexAny(line, "#;"); i >= 0 {
		line = line[:i]
	}
	return strings.TrimSpace(line)
}

// usedDefaults are the settings that gokrb5's client acts on.
var usedDefaults = []string{
	"allow_weak_crypto", "canonicalize", "clockskew", "default_realm", "default_tgs_enctypes", "default_tkt_enctypes",
	"dns_lookup_kdc", "extra_addresses", "forwardable", "kdc_default_options", "noaddresses", "preferred_preauth_types",
	"proxiable", "renew_lifetime", "ticket_lifetime", "udp_preference_limit",
}

func (p profile) libDefaults() string {
	text := "[libdefaults]\n"
	for _, r := range p.firstValues("libdefaults") {
		if slices.Contains(usedDefaults, r.name) {
			text += r.name + " = " + respell(r.name, r.value) + "\n"
		}
	}
	return text
}

// respell turns MIT's other spellings of lists and booleans into gokrb5's.
func respell(name, value string) string {
	switch {
	case strings.HasSuffix(name, "_enctypes"):
		return strings.ReplaceAll(value, ",", " ")
	case name == "preferred_preauth_types":
		return strings.Join(strings.Fields(strings.ReplaceAll(value, ",", " ")), ",")
	case strings.EqualFold(value, "on"):
		return "true"
	case strings.EqualFold(value, "off"), strings.EqualFold(value, "nil"):
		return "false"
	}
	return value
}

// realms gives each realm once, with the KDCs from every file.
func (p profile) realms() string {
	kdcs := map[string]string{}
	for _, r := range p {
		if r.section == "realms" && r.name == "kdc" && !strings.Contains(r.subsection, "/") {
			kdcs[r.subsection] += "kdc = " + r.value + "\n"
		}
	}
	text := "[realms]\n"
	for realm, lines := range kdcs {
		text += realm + " = {\n" + lines + "}\n"
	}
	return text
}

func (p profile) domainRealm() string {
	text := "[domain_realm]\n"
	for _, r := range p.firstValues("domain_realm") {
		text += r.name + " = " + r.value + "\n"
	}
	return text
}

// firstValues returns the first relation of each name directly in a section.
func (p profile) firstValues(section string) (first []relation) {
	seen := map[string]bool{}
	for _, r := range p {
		if r.section == section && r.subsection == "" && !seen[r.name] {
			seen[r.name] = true
			first = append(first, r)
		}
	}
	return first
}
