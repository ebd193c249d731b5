package profile

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

//go:embed builtin/*.yaml notices.yaml
var embedded embed.FS

// Set is all the profiles of a deployment.
type Set struct {
	profiles map[string]*Profile
	// notices is the default profile with the system tenant's catalog.
	notices *Profile
}

// Load reads the built-in profiles and, unless dir is empty, those in dir.
// version is what {version} stands for.
func Load(dir, version string) (*Set, error) {
	l := loader{files: map[string]*file{}, done: map[string]*Profile{}, version: version}
	builtin, _ := fs.Sub(embedded, "builtin") // The name is valid.
	if err := l.readDir(builtin, "built-in"); err != nil {
		return nil, err
	}
	// Operators had files of this name before it was built in, so theirs takes its place. It may extend the built-in one.
	l.builtinSvix = l.files[Svix]
	delete(l.files, Svix)
	builtinNames := slices.Collect(maps.Keys(l.files))
	if dir != "" {
		if err := l.readDir(os.DirFS(dir), dir); err != nil {
			return nil, err
		}
	}
	if l.files[Svix] == nil {
		l.files[Svix], builtinNames = l.builtinSvix, append(builtinNames, Svix)
	}
	for _, name := range slices.Sorted(maps.Keys(l.files)) {
		if _, err := l.resolve(name, nil); err != nil {
			return nil, err
		}
	}
	for _, p := range l.done {
		for _, name := range slices.Sorted(maps.Keys(l.done)) {
			if p.sendsLike(l.done[name]) {
				p.alike = append(p.alike, name)
				if slices.Contains(builtinNames, name) {
					p.builtinFormat = name
				}
			}
		}
	}
	f, err := readFile(embedded, "", "notices.yaml")
	if err != nil {
		return nil, err
	}
	notices, err := l.inherit(f, l.done[Default])
	return &Set{profiles: l.done, notices: notices}, err
}

// Get returns a profile by name.
func (s *Set) Get(name string) (*Profile, error) {
	if p, ok := s.profiles[name]; ok {
		return p, nil
	}
	return nil, domain.Invalid("profile", "there is no profile %.80q; use one of %s", name, strings.Join(s.Names(), ", "))
}

// For returns a tenant's profile.
func (s *Set) For(tenantID, name string) (*Profile, error) {
	if tenantID == domain.SystemTenant {
		return s.notices, nil
	}
	if p, ok := s.profiles[name]; ok {
		return p, nil
	}
	return nil, domain.Errorf(domain.Unavailable, "tenant %s uses the profile %q, which is not loaded; put its file in the --profiles folder", tenantID, name)
}

// Names lists the profiles in alphabetical order.
func (s *Set) Names() []string { return slices.Sorted(maps.Keys(s.profiles)) }

// Serving names the profiles whose tenants may use a set of compatible routes.
func (s *Set) Serving(routes string) []string {
	return slices.DeleteFunc(s.Names(), func(name string) bool { return !s.profiles[name].Serves(routes) })
}

// All lists the profiles in the order of Names.
func (s *Set) All() []*Profile {
	return slices.SortedFunc(maps.Values(s.profiles), func(a, b *Profile) int { return cmp.Compare(a.Name, b.Name) })
}

type loader struct {
	files       map[string]*file
	done        map[string]*Profile
	version     string
	builtinSvix *file
}

func (l *loader) readDir(folder fs.FS, label string) error {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return fmt.Errorf("cannot read the --profiles folder %s: %w", label, err)
	}
	for _, entry := range entries {
		ext := strings.ToLower(filepath.Ext(entry.Name()))
		// Editors and archive tools leave hidden files with the same ending.
		if entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || ext != ".yaml" && ext != ".yml" {
			continue
		}
		f, err := readFile(folder, label, entry.Name())
		if err != nil {
			return err
		}
		if other, taken := l.files[f.own.Name]; taken {
			return f.errorf("name", "the name %s is taken by %s; choose another, and extend that profile", f.own.Name, other.path)
		}
		l.files[f.own.Name] = f
	}
	return nil
}

func readFile(folder fs.FS, label, name string) (*file, error) {
	path := filepath.Join(label, name)
	raw, err := fs.ReadFile(folder, name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f, err := parseFile(path, raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *file) errorf(key, format string, args ...any) error {
	return fmt.Errorf("%s: line %d: %s", f.path, f.line(key), fmt.Sprintf(format, args...))
}

// resolve builds a profile after its ancestors. heirs are the profiles that wait for it.
func (l *loader) resolve(name string, heirs []string) (*Profile, error) {
	if p, ok := l.done[name]; ok {
		return p, nil
	}
	f, parent := l.files[name], &Profile{}
	if name == Svix && f.own.Extends == Svix {
		standard, err := l.resolve(Default, nil)
		if err == nil {
			parent, err = l.inherit(l.builtinSvix, standard)
		}
		if err != nil {
			return nil, err
		}
	} else if name != Default {
		parentName := cmp.Or(f.own.Extends, Default)
		heirs = append(heirs, name)
		if l.files[parentName] == nil {
			return nil, f.errorf("extends", "there is no profile %q to extend", parentName)
		}
		if slices.Contains(heirs, parentName) {
			return nil, f.errorf("extends", "extends goes in a circle: %s, %s", strings.Join(heirs, ", "), parentName)
		}
		var err error
		if parent, err = l.resolve(parentName, heirs); err != nil {
			return nil, err
		}
	}
	p, err := l.inherit(f, parent)
	l.done[name] = p
	return p, err
}

func (l *loader) inherit(f *file, parent *Profile) (*Profile, error) {
	p := *parent
	p.version, p.Events = l.version, slices.Clone(parent.Events)
	err := f.decodeOver(&p)
	if err == nil {
		err = p.check(f)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	return &p, nil
}
