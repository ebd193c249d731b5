package cluster

import (
	"maps"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// dotEnv is what an operator puts in .env. The password has what a URL would have to escape.
var dotEnv = map[string]string{
	"POSTGRES_PASSWORD": "p/w+d =@%", "HOOKLINE_ADMIN_KEY": rig.AdminKey, "HOOKLINE_ENCRYPTION_KEY": rig.EncryptionKey,
	"HOOKLINE_ALLOW_NETWORK": "127.0.0.1/32", "HOOKLINE_ALLOW_HTTP": "true",
}

// loadCompose reads the file as Compose does, with Compose's own loader.
func loadCompose(t *testing.T, env map[string]string) (*types.Project, error) {
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: testkit.RepoPath(t, "."), ConfigFiles: types.ToConfigFiles([]string{testkit.RepoPath(t, "docker-compose.yml")}), Environment: maps.Clone(env),
	})
}

func composeServices(t *testing.T) types.Services {
	project, err := loadCompose(t, dotEnv)
	require.NoError(t, err)
	return project.Services
}

func TestTheComposeFileIsSafeByDefault(t *testing.T) {
	t.Parallel()
	services := composeServices(t)
	require.Len(t, services, 4)
	for name, service := range services {
		require.NotEmpty(t, service.HealthCheck.Test, name)
		for _, port := range service.Ports {
			require.Equal(t, "127.0.0.1", port.HostIP, name)
		}
	}
	require.Greater(t, time.Duration(*services["worker"].StopGracePeriod), profile.MaxTimeout+10*time.Second)

	for _, secret := range []string{"POSTGRES_PASSWORD", "HOOKLINE_ADMIN_KEY", "HOOKLINE_ENCRYPTION_KEY"} {
		env := maps.Clone(dotEnv)
		env[secret] = ""
		_, err := loadCompose(t, env)
		require.ErrorContains(t, err, secret+" is missing a value", "it must have no default")
	}
	for _, variable := range regexp.MustCompile(`\$\{(\w+)`).FindAllStringSubmatch(testkit.ReadRepoFile(t, "docker-compose.yml"), -1) {
		require.Contains(t, testkit.ReadRepoFile(t, ".env.example"), "\n"+variable[1]+"=\n")
	}
	image := testkit.ReadRepoFile(t, "Dockerfile")
	require.Regexp(t, `(?s)^FROM scratch\n.*\nUSER [1-9]`, image[strings.LastIndex(image, "FROM "):])
}

func TestTheImageBuildSeesEveryPackageOfTheBinary(t *testing.T) {
	t.Parallel()
	list := exec.Command("go", "list", "-deps", "./cmd/hookline")
	list.Dir = testkit.RepoPath(t, ".")
	packages, err := list.Output()
	require.NoError(t, err)
	ours := regexp.MustCompile(`(?m)^github\.com/hookline/hookline/(\w+)`).FindAllSubmatch(packages, -1)
	require.NotEmpty(t, ours)
	for _, folder := range ours {
		require.Contains(t, testkit.ReadRepoFile(t, ".dockerignore"), "\n!"+string(folder[1])+"\n")
	}
}
