package cluster

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/testkit"
)

type composeService struct {
	Build, Image   string
	Command, Ports []string
	Environment    map[string]string
	Healthcheck    struct{ Test []string }
	Deploy         struct{ Replicas int }
	StopGrace      time.Duration `yaml:"stop_grace_period"`
}

// variable matches ${NAME:?message} and ${NAME:-}.
var variable = regexp.MustCompile(`\$\{(\w+):(\?[^}]+|-)\}`)

func readRepoFile(t *testing.T, path string) string {
	text, err := os.ReadFile(testkit.RepoPath(t, path))
	require.NoError(t, err)
	return string(text)
}

func composeServices(t *testing.T) map[string]composeService {
	var file struct{ Services map[string]composeService }
	require.NoError(t, yaml.Unmarshal([]byte(readRepoFile(t, "docker-compose.yml")), &file))
	return file.Services
}

func TestTheComposeFileIsSafeByDefault(t *testing.T) {
	t.Parallel()
	services, example := composeServices(t), readRepoFile(t, ".env.example")
	require.Len(t, services, 4)
	for name, service := range services {
		require.NotEmpty(t, service.Healthcheck.Test, name)
		for _, port := range service.Ports {
			require.Regexp(t, `^127\.0\.0\.1:\d+:\d+$`, port, name)
		}
		for setting, value := range service.Environment {
			if setting == "HOOKLINE_PREVIOUS_ENCRYPTION_KEY" {
				require.Equal(t, "${"+setting+":-}", value, "it is optional, and has no default")
			} else if strings.HasSuffix(setting, "_KEY") || strings.HasSuffix(setting, "PASSWORD") {
				require.Regexp(t, `^\$\{\w+:\?`, value, "%s must have no default", setting)
			}
			if found := variable.FindStringSubmatch(value); found != nil {
				require.Contains(t, example, "\n"+found[1]+"=\n")
			}
		}
	}
	require.Greater(t, services["worker"].StopGrace, profile.MaxTimeout+10*time.Second)
	require.Regexp(t, `(?m)^USER [1-9]`, readRepoFile(t, "Dockerfile"))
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
		require.Contains(t, readRepoFile(t, ".dockerignore"), "\n!"+string(folder[1])+"\n")
	}
}
