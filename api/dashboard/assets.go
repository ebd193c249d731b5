package dashboard

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"github.com/go-chi/chi/v5"
)

//go:embed assets
var assetFiles embed.FS

// assetTypes does not rely on the host's MIME table: under nosniff, a wrong entry there would block the script.
var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml"}

const cacheForGood = "public, max-age=31536000, immutable"

// assetVersion changes with any asset, so browsers may keep each for good.
var assetVersion = sync.OnceValue(func() string {
	sum := sha256.New()
	files, _ := fs.Glob(assetFiles, "assets/*") // The pattern is valid.
	for _, file := range files {
		content, _ := assetFiles.ReadFile(file) // It has just been listed.
		sum.Write(content)
	}
	return fmt.Sprintf("%.6x", sum.Sum(nil))
})

func assetPath(name string) string { return "/assets/" + name + "?v=" + assetVersion() }

func serveAsset(w http.ResponseWriter, r *http.Request) {
	name := chi.URLParam(r, "name")
	content, err := assetFiles.ReadFile("assets/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	// During a rolling upgrade, an older process may be asked for a newer one's version.
	if r.URL.Query().Get("v") == assetVersion() {
		w.Header().Set("Cache-Control", cacheForGood)
	}
	w.Header().Set("Content-Type", assetTypes[path.Ext(name)])
	_, _ = w.Write(content)
}
